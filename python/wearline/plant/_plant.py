"""The plant: its machines, its conventions and its prices."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from numpy.typing import ArrayLike
from pydantic import model_validator

from wearline._base.errors import DataWarning, InputError, listing, warn
from wearline._base.result import by_name
from wearline.plant import _graphs
from wearline.plant._amounts import has_unit
from wearline.plant._keys import (
    FINITE,
    NOT_NEGATIVE,
    TIME_POWERS,
    Choice,
    Dimension,
    Flag,
    Number,
    Structured,
    Text,
    Topic,
    Whole,
    between,
    document_keys,
    keys_of,
)
from wearline.plant._machine import Machine, breaks_key, holidays_key, shifts_key
from wearline.plant._save import FORMAT_VERSION, save, to_document
from wearline.plant._schema import Checked, shown
from wearline.plant._shifts import as_now, as_timezone

if TYPE_CHECKING:
    from wearline.files._disk import PathLike
    from wearline.files._options import ReadOptions
    from wearline.files._sources import Source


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


def _with_modes(machines: Sequence[Machine]) -> list[Machine]:
    return [own for machine in machines for own in (machine, *(mode.part for mode in machine.failure or ()))]


def _in_unit(machine: Machine, time_unit: str) -> Machine:
    keys = {key: value.in_unit(time_unit) if has_unit(value) else value for key, value in vars(machine).items()}
    keys["failure"] = [mode.with_part(_in_unit(mode.part, time_unit)) for mode in machine.failure or ()]
    return Machine(**keys)


def _in_one_unit(machines: Sequence[Machine], time_unit: str | None) -> dict[str, Any]:
    """The plant's keys once the values that carry a unit are in its own."""
    timed = [key for key, own in keys_of(Machine).items() if getattr(own, "dimension", None) in TIME_POWERS]
    if time_unit is None:
        for machine, key in itertools.product(_with_modes(machines), timed):
            if (value := getattr(machine, key)) and not has_unit(value):
                raise InputError(
                    f'machine "{machine.name}": {key} has no unit, though other keys have; give the plant a time_unit, '
                    "or this a unit too"
                )
        time_unit = "h"
        warn("the plant has no time_unit, so its times were turned into hours", DataWarning)
    return {"machines": [_in_unit(machine, time_unit) for machine in machines], "time_unit": time_unit}


class Plant(Checked):
    """Machines in line order, or in any order if they use ``feeds``. Immutable and picklable.

    >>> plant = Plant(machines=[Machine(name="Saw", rate=2, buffer=5), Machine(name="Lathe", rate=1)])
    >>> plant.replace_machine("Saw", buffer=8)["Saw"].buffer
    8.0
    """

    __slots__ = (
        "_layout",
        "_modes",
        "_present",
        "_source",
    )  # The file's name is for messages. None is part of the plant's value.

    machines: Annotated[
        Sequence[Machine],
        Structured(Topic.GENERAL, "Its machines, written `[[machine]]` in a file.", check=_as_machines, words="a list"),
    ]
    name: Annotated[str | None, Text(Topic.GENERAL, "What the report calls it.")] = None
    format_version: Annotated[
        Literal[1], Choice(Topic.GENERAL, "Every later release reads this version.", (FORMAT_VERSION,))
    ] = 1
    time_unit: Annotated[
        Literal["s", "min", "h", "d"] | None,
        Choice(
            Topic.GENERAL, "The unit of all times and rates. Energy and timestamps need it.", ("s", "min", "h", "d")
        ),
    ] = None
    material: Annotated[
        Literal["flow", "parts"],
        Choice(
            Topic.OUTPUT,
            "Continuous, or whole parts. When absent, whole parts if the plant needs them.",
            ("flow", "parts"),
        ),
    ] = "flow"
    failures: Annotated[
        Literal["time", "operation"],
        Choice(Topic.OUTPUT, "Whether machines age on the clock, or only by working.", ("time", "operation")),
    ] = "time"
    profit_per_part: Annotated[
        float | None, Number(Topic.GENERAL, "Before energy, failures and maintenance.", FINITE, Dimension.MONEY)
    ] = None
    energy_price: Annotated[float | None, Number(Topic.GENERAL, "Per kWh.", NOT_NEGATIVE, Dimension.MONEY)] = None
    repair_crews: Annotated[
        int | None, Whole(Topic.OUTPUT, "Crews for repairs and maintenance; unlimited when absent.", between(1, 10**9))
    ] = None
    wip_limit: Annotated[
        int | None,
        Whole(Topic.ROUTES, "Sources start a part only while fewer are in the plant.", between(1, 10**9)),
    ] = None
    defects: Annotated[
        bool, Flag(Topic.ROUTES, "Whether wear makes bad parts, and bad parts wear the next machine, in a forecast.")
    ] = False
    shifts: Annotated[str | None, shifts_key("shifts", "When its machines work; always when absent.")] = None
    breaks: Annotated[str | None, breaks_key("Pauses on every day, or on the days named.")] = None
    holidays: Annotated[str | None, holidays_key("Days on which no shift begins.")] = None
    repair_shifts: Annotated[
        str | None, shifts_key("repair_shifts", "When repairs and maintenance go on; on shift when absent.")
    ] = None
    timezone: Annotated[
        str | None,
        Structured(Topic.SHIFTS, "Of shifts, dates and timestamps.", check=as_timezone, words='like "Europe/Berlin"'),
    ] = None
    now: Annotated[
        str | None,
        Structured(
            Topic.SHIFTS,
            "The present, unless the signals are later. Each `age` holds then.",
            check=as_now,
            words='like "2026-03-02 06:00"',
        ),
    ] = None

    if not TYPE_CHECKING:

        def __init__(self, /, **keys: Any) -> None:
            self._build(keys, "")
            values = (value for machine in _with_modes(self.machines) for value in vars(machine).values() if value)
            if any(map(has_unit, values)):
                self._build(keys | _in_one_unit(self.machines, self.time_unit), "")

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = [machine.name for machine in self.machines]
        if len(known := set(names)) < len(names):
            repeated = [name for name in dict.fromkeys(names) if names.count(name) > 1]
            raise ValueError(f"more than one machine is named {listing(repeated[:1])}; each needs its own name")
        for machine in _with_modes(self.machines):
            if self.time_unit and (own := getattr(machine.wear_model, "time_unit", None)) not in (None, self.time_unit):
                raise ValueError(
                    f'machine "{machine.name}": its wear_model counts time in "{own}", but the plant in '
                    f'"{self.time_unit}"; fit it again with --time-unit {self.time_unit}'
                )
            if not (machine.feeds or machine.needs or machine.rework_to):
                continue
            named = {"feeds": machine.feeds, "needs": machine.needs, "rework_to": [machine.rework_to or machine.name]}
            for key, name in ((key, name) for key, own in named.items() for name in set(own or ()) - known):
                try:
                    self[name]
                except InputError as error:
                    raise ValueError(f'machine "{machine.name}": {key}: {error}') from None
        return self

    @classmethod
    def from_adjacency(cls, matrix: ArrayLike, names: Sequence[str] | None = None, **keys: Any) -> Plant:
        """A network in which ``matrix[i][j]`` is the share of machine i's output that goes to machine j.

        A row of zeros and ones means equal shares. Each of the machine `keys` is one value for all, or one for each.
        The machines are V1, V2, ... unless named.

        Args:
            matrix: square; dense or from ``scipy.sparse``.
            names: one for each machine.
            keys: keys of the machines.

        Returns:
            The plant.

        Raises:
            InputError: if the matrix is not square, or a key is wrong.
        """
        return cls(machines=_graphs.from_adjacency(matrix, names, keys))

    @classmethod
    def from_networkx(cls, graph: Any, **keys: Any) -> Plant:
        """A network from a ``networkx.DiGraph``, with the edges' ``weight`` as shares, or else equal shares.

        A node's attributes that are machine keys are used, and go before the `keys` given here.

        Args:
            graph: with at least one edge.
            keys: keys of the machines: one value for all, or one for each.

        Returns:
            The plant.

        Raises:
            InputError: if the graph is of another kind, or a key is wrong.
        """
        return cls(machines=_graphs.from_networkx(graph, keys))

    def __getitem__(self, name: str) -> Machine:
        return by_name(self.machines, name)

    def observe(self, signals: Source, *, read: ReadOptions | None = None) -> Plant:
        """The plant at its present health, after the readings and events in a file or a DataFrame.

        The table is tall (time, machine, value, optional event) or wide (time, a column per machine). Observing a
        history piece by piece gives the same plant as observing it at once.

        Args:
            signals: a file or a DataFrame of readings and events.
            read: how to read the table, where the guess is wrong.

        Returns:
            A new plant; this one stays as it is.

        Raises:
            InputError: if the table cannot be read.
        """
        from wearline.wear._observe import observe

        return observe(self, signals, read)[0]

    def replace(self, **keys: Any) -> Plant:
        """A copy with these plant keys changed; None removes a key.

        Args:
            keys: keys of the plant, with their new values.

        Returns:
            A new plant.

        Raises:
            InputError: if a key is unknown or out of range.
        """
        chosen: dict[str, Any] = {"material": self.material} if "material" in self.model_fields_set else {}
        changed = {key: value for key, value in (self._given() | chosen | keys).items() if value is not None}
        return Plant(**changed)._from_file(self._file())

    def replace_machine(self, name: str, /, **keys: Any) -> Plant:
        """A copy with these keys of one machine changed, as by `Machine.replace`.

        Args:
            name: the machine's.
            keys: its keys, with their new values.

        Returns:
            A new plant.

        Raises:
            InputError: if there is no such machine, or a key is unknown or out of range.
        """
        old = self[name]
        return self.replace(machines=[old.replace(**keys) if machine is old else machine for machine in self.machines])

    def to_dict(self) -> dict[str, Any]:
        """The content of a plant file."""
        return to_document(self)

    def save(self, path: PathLike) -> None:
        """Write a plant file, in the format that its name ends in. Observed health is kept.

        Args:
            path: ending in .toml, .json, .csv, .tsv or .xlsx.

        Raises:
            InputError: if the name has another ending, or the file cannot be written.
        """
        save(self, path)

    def _file(self) -> str | None:
        return getattr(self, "_source", None)

    def _from_file(self, name: str | None) -> Self:
        object.__setattr__(self, "_source", name)
        return self


document_keys(Plant)
PLANT_KEYS = [key for key in Plant.model_fields if key != "machines"]
SHARED_KEYS = [key for key in PLANT_KEYS if key in Machine.model_fields]  # A machine has these too.
