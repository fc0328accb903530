"""What the other packages need of a plant beyond its public face."""

from collections.abc import Sequence
from typing import Any, TypeVar

from wearline._base.errors import InputError
from wearline.files._channels import Channel, Unnamed
from wearline.files._options import ReadOptions
from wearline.files._tags import Tags
from wearline.plant._layout import Layout
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.plant._present import Present
from wearline.plant._schema import Checked, shown

Record = TypeVar("Record", bound=Checked)


def check_plant(plant: Any) -> None:
    if not isinstance(plant, Plant):
        raise InputError(f"the plant is {shown(plant)}; it must be a Plant, such as wearline.load(path) returns")


def file_of(plant: Plant) -> str | None:
    return plant._file()


def without_file(plant: Plant) -> Plant:
    """For a plant that its file no longer describes, so that no message names the file."""
    return plant._with({})


def place_of(plant: Plant, machine: Machine | None = None) -> str:
    """How a message about the plant or one of its machines begins."""
    file = file_of(plant)
    return (f"{file}: " if file else "") + (f'machine "{machine.name}": ' if machine else "")


def required_key(plant: Plant, machine: Machine | None, key: str, question: str) -> Any:
    """A key that is optional in the file, but that this question cannot do without."""
    value = getattr(machine or plant, key)
    if value is None:
        raise InputError(f"{place_of(plant, machine)}{key} is missing; {question} needs it")
    return value


def layout_of(plant: Plant) -> Layout:
    """It is built once for each plant."""
    if not hasattr(plant, "_layout"):
        object.__setattr__(plant, "_layout", Layout(plant.machines, place_of(plant)))
    return plant._layout  # type: ignore[attr-defined]


def given_keys(record: Checked) -> dict[str, Any]:
    """The keys that differ from their defaults."""
    return record._given()


def with_valid_keys(record: Record, keys: dict[str, Any]) -> Record:
    """A copy with changes that are known to be valid, and so are not checked."""
    return record._with(keys)


def with_new_state(plant: Plant, machines: Sequence[Machine]) -> Plant:
    """The plant with the same machines in another valid state: they differ only in health and buffer levels."""
    changed = plant._with({"machines": tuple(machines)})._from_file(file_of(plant))
    object.__setattr__(changed, "_layout", layout_of(plant))
    object.__setattr__(changed, "_modes", modes_of(plant))
    return changed


def modes_of(plant: Plant) -> dict[int, tuple[int, str]]:
    """In a plant whose failure modes are set apart: by their numbers, each one's machine and its `failures`."""
    return getattr(plant, "_modes", {})


def has_signal(machine: Machine) -> bool:
    return machine.threshold is not None or machine.wear_model is not None


def channels_of(plant: Plant) -> list[Channel]:
    """Of the machines whose wear_model takes more than one."""
    return [
        Channel(m, k, source.name, source)
        for m, machine in enumerate(plant.machines)
        if machine.wear_model is not None and len(sources := getattr(machine.wear_model, "channels", ())) > 1
        for k, source in enumerate(sources)
    ]


def tags_of(plant: Plant, options: ReadOptions) -> Tags:
    machines, channels = plant.machines, channels_of(plant)
    models = [machines[own.machine].wear_model for own in channels if not own.heading.header]
    unnamed = next((Unnamed(own.width, own.unit and own.unit.position, own.time.position) for own in models), None)
    names, signals = [m.name for m in machines], [m.signal for m in machines]
    return Tags(names, signals, options, list(map(has_signal, machines)), channels, unnamed)


def has_speeds(plant: Plant) -> bool:
    return any(machine.rate or machine.cycle_time for machine in plant.machines)


def looks_like_line(plant: Plant) -> bool:
    """Whether to offer it the questions about output unasked: it is a line, or has the buffers of a whole plant."""
    machines = plant.machines
    is_complete = all((m.rate or m.cycle_time) and (m.buffer is not None or not m.feeds) for m in machines)
    return is_complete or (has_speeds(plant) and all(len(machine.feeds or ()) < 2 for machine in machines))


def looks_like_network(plant: Plant) -> bool:
    """Whether its links are other routes for the same material, as the questions about networks take them."""
    if any(machine.min_inputs for machine in plant.machines):
        return True
    if any(machine.needs or machine.rework_only or machine.routing == "all" for machine in plant.machines):
        return False
    return not has_speeds(plant) or any(len(machine.feeds or ()) > 1 for machine in plant.machines)


def present_of(plant: Plant) -> Present:
    """It is worked out once for each plant."""
    if not hasattr(plant, "_present"):
        modes = [mode.part for machine in plant.machines for mode in machine.failure or ()]
        last = max((own.last_time for own in (*plant.machines, *modes) if own.last_time is not None), default=None)
        object.__setattr__(plant, "_present", Present(plant, last, place_of(plant)))
    return plant._present  # type: ignore[attr-defined]


def aged(part: Machine, time: float) -> Machine:
    """Only if its age is a key, and not told by its readings or repairs."""
    if part.first_time is not None or (part.weibull_scale is None and part.age is None):
        return part
    return with_valid_keys(part, {"age": max((part.age or 0) + time, 0)})


def at_moment(plant: Plant, now: str) -> Plant:
    """The plant once this moment has come, if that is later than the one at which its ages hold. They go on."""
    later, before = plant.replace(now=now), present_of(plant)
    present = present_of(later)
    if (anchor := before.now if before.stated is None else before.stated) is None:
        return later
    assert present.stated is not None
    if present.stated <= anchor:
        return plant
    machines = []
    for machine in plant.machines:
        passed = present.between(machine, anchor, present.stated)
        modes = tuple(mode.with_part(aged(mode.part, passed)) for mode in machine.failure or ())
        machines.append(with_valid_keys(aged(machine, passed), {"failure": modes or None}))
    return with_new_state(later, machines)
