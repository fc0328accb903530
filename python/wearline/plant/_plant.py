"""The plant: its machines, its conventions and its prices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from wearline._errors import InputError, listing
from wearline._result import by_name
from wearline.plant import _graphs
from wearline.plant._machine import Machine
from wearline.plant._schema import Checked, Finite, NotNegative, shown

if TYPE_CHECKING:
    from wearline.files._disk import PathLike
    from wearline.files._options import ReadOptions
    from wearline.files._sources import Source

FORMAT_VERSION = 1


def _as_machines(machines: Any) -> tuple[Machine, ...]:
    if isinstance(machines, str | Mapping | Machine) or not hasattr(machines, "__iter__"):
        raise ValueError(f"machines is {shown(machines)}; it must be a list of machines")
    checked = tuple(Machine(**machine) if isinstance(machine, Mapping) else machine for machine in machines)
    if not checked:
        raise ValueError("there are no machines; add a [[machine]] table for each")
    for machine in checked:
        if not isinstance(machine, Machine):
            raise ValueError(f"one of the machines is {shown(machine)}; it must be a Machine")
    return checked


def _not_a_flag(value: Any) -> Any:
    return str(value) if isinstance(value, bool) else value


class Plant(Checked):
    """Machines in line order, or in any order if they use ``feeds``. Immutable and picklable.

    >>> plant = Plant(machines=[Machine(name="Saw", rate=2, buffer=5), Machine(name="Lathe", rate=1)])
    >>> plant.replace_machine("Saw", buffer=8)["Saw"].buffer
    8.0
    """

    __slots__ = ("_source",)  # The file's name, for messages. It is no part of the plant's value.

    machines: Annotated[Sequence[Machine], BeforeValidator(_as_machines)]
    name: str | None = None
    format_version: Literal[1] = 1
    time_unit: Literal["s", "min", "h", "d"] | None = None
    material: Literal["flow", "parts"] = "flow"
    failures: Literal["time", "operation"] = "time"
    profit_per_part: Finite | None = None
    energy_price: NotNegative | None = None
    repair_crews: Annotated[int, BeforeValidator(_not_a_flag), Field(ge=1, le=10**9)] | None = None

    if not TYPE_CHECKING:

        def __init__(self, /, **keys: Any) -> None:
            self._build(keys, "")

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = [machine.name for machine in self.machines]
        if len(known := set(names)) < len(names):
            repeated = [name for name in dict.fromkeys(names) if names.count(name) > 1]
            raise ValueError(f"more than one machine is named {listing(repeated[:1])}; each needs its own name")
        for machine in self.machines:
            if self.time_unit and (own := getattr(machine.wear_model, "time_unit", None)) not in (None, self.time_unit):
                raise ValueError(
                    f'machine "{machine.name}": its wear_model counts time in "{own}", but the plant in '
                    f'"{self.time_unit}"; fit it again with --time-unit {self.time_unit}'
                )
            for name in set(machine.feeds or ()) - known:
                try:
                    self[name]
                except InputError as error:
                    raise ValueError(f'machine "{machine.name}": feeds: {error}') from None
        return self

    @classmethod
    def from_adjacency(cls, matrix: ArrayLike, names: Sequence[str] | None = None, **keys: Any) -> Plant:
        """A network in which ``matrix[i][j]`` is the share of machine i's output that goes to machine j.

        A row of zeros and ones means equal shares. Each of the machine `keys` is one value for all, or one for each.
        The machines are V1, V2, ... unless named.
        """
        return cls(machines=_graphs.from_adjacency(matrix, names, keys))

    @classmethod
    def from_networkx(cls, graph: Any, **keys: Any) -> Plant:
        """A network from a ``networkx.DiGraph``, with the edges' ``weight`` as shares, or else equal shares.

        A node's attributes that are machine keys are used, and go before the `keys` given here.
        """
        return cls(machines=_graphs.from_networkx(graph, keys))

    def __getitem__(self, name: str) -> Machine:
        return by_name(self.machines, name)

    def observe(self, signals: Source, *, read: ReadOptions | None = None) -> Plant:
        """The plant at its present health, after the readings and events in a file or a DataFrame.

        The table is long (time, machine, value, optional event) or wide (time, a column per machine). Observing a
        history piece by piece gives the same plant as observing it at once.
        """
        from wearline.wear._observe import observe

        return observe(self, signals, read)

    @property
    def _has_speeds(self) -> bool:
        return any(machine.rate or machine.cycle_time for machine in self.machines)

    @property
    def _looks_like_line(self) -> bool:
        """Whether to offer it the questions about lines unasked; `serial_line` checks that it is one."""
        return self._has_speeds and all(len(machine.feeds or ()) < 2 for machine in self.machines)

    def replace(self, **keys: Any) -> Plant:
        """A copy with these plant keys changed; None removes a key."""
        changed = {key: value for key, value in (self._given() | keys).items() if value is not None}
        return Plant(**changed)._named(self._source_name())

    def replace_machine(self, name: str, /, **keys: Any) -> Plant:
        """A copy with these keys of one machine changed, as by `Machine.replace`."""
        old = self[name]
        return self.replace(machines=[old.replace(**keys) if machine is old else machine for machine in self.machines])

    def to_dict(self) -> dict[str, Any]:
        """The content of a plant file."""
        from wearline.plant._io import to_document

        return to_document(self)

    def save(self, path: PathLike) -> None:
        """Write a plant file, in the format that its name ends in. Observed health is kept."""
        from wearline.plant._io import save

        save(self, path)

    def _source_name(self) -> str | None:
        return getattr(self, "_source", None)

    def _named(self, source: str | None) -> Self:
        object.__setattr__(self, "_source", source)
        return self

    def _with_machines(self, machines: Sequence[Machine]) -> Plant:
        """A copy with machines that are known to be valid."""
        return self._with({"machines": tuple(machines)})._named(self._source_name())

    def _place(self, machine: Machine | None = None) -> str:
        """How a message about the plant or one of its machines begins."""
        source = self._source_name()
        return (f"{source}: " if source else "") + (f'machine "{machine.name}": ' if machine else "")

    def _need(self, machine: Machine | None, key: str, question: str) -> Any:
        """A key that is optional in the file, but that this question cannot do without."""
        value = getattr(machine or self, key)
        if value is None:
            raise InputError(f"{self._place(machine)}{key} is missing; {question} needs it")
        return value


PLANT_KEYS = [key for key in Plant.model_fields if key != "machines"]


def check_plant(plant: Any) -> None:
    if not isinstance(plant, Plant):
        raise InputError(f"the plant is {shown(plant)}; it must be a Plant, such as wearline.load(path) returns")


def group_stations(plant: Plant, machines: Sequence[Machine]) -> list[list[Machine]]:
    """Neighbours with one `station` work in parallel."""
    stations: list[list[Machine]] = []
    seen = set()
    for machine in machines:
        if machine.station is not None and stations and stations[-1][0].station == machine.station:
            stations[-1].append(machine)
            continue
        if machine.station is not None and machine.station in seen:
            raise InputError(f'{plant._place(machine)}the machines of station "{machine.station}" must be neighbours')
        seen.add(machine.station)
        stations.append([machine])
    return stations
