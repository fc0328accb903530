"""A plant with its failure modes set apart as machines, for all that follows signals and lives."""

from wearline.plant._access import file_of, with_new_state, with_valid_keys
from wearline.plant._machine import Machine
from wearline.plant._modes import FailureMode
from wearline.plant._plant import Plant
from wearline.plant._shifts import CALENDAR_KEYS


def as_machine(machine: Machine, mode: FailureMode) -> Machine:
    """Named like "Press/jam", and on its machine's shifts."""
    keys = {key: getattr(machine, key) for key in CALENDAR_KEYS}
    return with_valid_keys(mode.part, keys | {"name": f"{machine.name}/{mode.part.name}"})


def modes_apart(plant: Plant) -> Plant:
    """The machines, and after them every mode. Its layout has no meaning."""
    modes = [as_machine(machine, mode) for machine in plant.machines for mode in machine.failure or ()]
    if not modes:
        return plant
    machines = [with_valid_keys(machine, {"failure": None}) for machine in plant.machines]
    apart = with_valid_keys(plant, {"machines": (*machines, *modes)})._from_file(file_of(plant))
    owners = [
        (m, mode.failures or plant.failures) for m, own in enumerate(plant.machines) for mode in own.failure or ()
    ]
    object.__setattr__(apart, "_modes", dict(enumerate(owners, len(machines))))
    return apart


def modes_within(apart: Plant, plant: Plant) -> Plant:
    """`plant` in the state to which `modes_apart(plant)` has come."""
    if len(apart.machines) == len(plant.machines):
        return apart
    parts, machines = iter(apart.machines[len(plant.machines) :]), []
    for before, machine in zip(plant.machines, apart.machines, strict=False):
        modes = tuple(
            mode.with_part(with_valid_keys(next(parts), dict.fromkeys(CALENDAR_KEYS) | {"name": mode.part.name}))
            for mode in before.failure or ()
        )
        machines.append(with_valid_keys(machine, {"failure": modes or None}))
    return with_new_state(plant, machines)
