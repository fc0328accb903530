"""Plants that cannot run are refused, with the machine and the cause."""

from typing import NoReturn

from wearline._base.errors import DataWarning, InputError, listing, warn
from wearline.files._words import folded
from wearline.plant._access import place_of
from wearline.plant._layout import Layout
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant


def _refuse(plant: Plant, machine: Machine, cause: str) -> NoReturn:
    raise InputError(place_of(plant, machine) + cause)


def team_sizes(plant: Plant) -> dict[str, int]:
    sizes: dict[str, int] = {}
    for machine in plant.machines:
        if (
            machine.team
            and machine.team_size
            and sizes.setdefault(machine.team, machine.team_size) != machine.team_size
        ):
            cause = f'team_size is {machine.team_size}, but team "{machine.team}" has {sizes[machine.team]} elsewhere'
            _refuse(plant, machine, cause)
    for machine in plant.machines:
        if machine.team and machine.team not in sizes:
            alike = [name for name in sizes if folded(name) == folded(machine.team)]
            hint = f"did you mean {listing(alike)}?" if alike else "give it on any of its machines"
            _refuse(plant, machine, f'team "{machine.team}" has no team_size; {hint}')
        if machine.team_size and not sizes:
            _refuse(plant, machine, "team_size needs a team")
    return sizes


def _parts_for_a_cycle(machine: Machine) -> int:
    return machine.batch * sum((machine.needs or {"": 1}).values())


def _check_inputs(plant: Plant, machine: Machine, feeders: list[str]) -> None:
    if machine.needs:
        if strangers := [name for name in machine.needs if name not in feeders]:
            hint = f'add feeds = ["{machine.name}"] there'
            _refuse(plant, machine, f"it needs parts from {listing(strangers)}, which does not feed it; {hint}")
        if unneeded := [name for name in feeders if name not in machine.needs]:
            _refuse(plant, machine, f"{listing(unneeded)} feeds it, but is not among its needs, and would stay blocked")
    if machine.rework_only and feeders:
        _refuse(
            plant,
            machine,
            f"it is rework_only, but {listing(feeders)} feeds it; a bench needs the links to be given by feeds, with "
            "none to it",
        )
    if machine.arrival_time and (feeders or machine.rework_only):
        _refuse(plant, machine, "it has an arrival_time, but is no source: its parts come from other machines")
    if plant.wip_limit and (count := _parts_for_a_cycle(machine)) > plant.wip_limit and _conserves_parts(plant):
        what = "assembly" if machine.needs else "batch"
        _refuse(plant, machine, f"its {what} takes {count} parts, more than the wip_limit of {plant.wip_limit} allows")


def _conserves_parts(plant: Plant) -> bool:
    """Whether no machine makes more pieces than it takes, which could pass the limit."""
    return all(m.routing != "all" and (m.makes or m.batch) <= _parts_for_a_cycle(m) for m in plant.machines)


def _check_supply(plant: Plant, layout: Layout) -> None:
    """Every assembly must get all its parts, and some part must be able to leave."""
    machines, supplied = plant.machines, set[int]()

    def passes_on(i: int) -> bool:
        return i in supplied and machines[i].scrap + machines[i].rework < 1

    benches = {i: layout.number[machine.rework_to or machine.name] for i, machine in enumerate(machines)}
    known = -1
    while known < len(supplied):
        known, reworking = len(supplied), {benches[i] for i in supplied if machines[i].rework}
        for i in layout.order:
            feeders = [passes_on(j) for j in layout.before[i]]
            is_fed = (all if machines[i].needs else any)(feeders) if feeders else not machines[i].rework_only
            if is_fed or i in reworking:
                supplied.add(i)
    for i in layout.order:
        if machines[i].needs and (dry := [layout.names[j] for j in layout.before[i] if not passes_on(j)]):
            _refuse(plant, machines[i], f"its assembly is never fed, as no part ever comes from {listing(dry)}")
    if not any(passes_on(i) for i, after in enumerate(layout.after) if not after):
        dead_end = next((machines[i] for i in layout.order if i in supplied and not passes_on(i)), None)
        if dead_end is None:
            _refuse(plant, machines[layout.order[0]], "it is rework_only, so the plant has no source")
        _refuse(plant, dead_end, "all of its parts are scrap or rework, so the plant makes nothing")


def check_routes(plant: Plant, layout: Layout) -> None:
    machines = plant.machines
    if layout.chain is None:
        _ = layout.order  # It refuses a cycle.
    for numbers in layout.stations:
        if len(numbers) > 1 and layout.chain is None:
            cause = 'a station of several machines needs a serial line; let their feeder have routing = "free" instead'
            _refuse(plant, machines[numbers[-1]], cause)
    for machine in machines:
        if (machine.shock_a is None) != (machine.shock_b is None) and plant.defects:
            _refuse(plant, machine, "shock_a and shock_b go together; give both")
        if machine.routing != "shares" and len(set((machine.feeds or {}).values())) > 1:
            _refuse(plant, machine, f'its feeds have shares, which routing = "{machine.routing}" would ignore')
    if voters := [machine.name for machine in machines if (machine.min_inputs or 1) > 1 and not machine.needs]:
        warn(
            f"{place_of(plant)}the min_inputs of {listing(voters)} counts only for connectivity and quality; in a "
            "line, "
            "parts from any feeder are worked on",
            DataWarning,
        )
    is_special = (m.needs or m.rework_only or m.arrival_time or m.scrap + m.rework >= 1 for m in machines)
    if not (plant.wip_limit or any(is_special)):
        return
    for s, numbers in enumerate(layout.stations):
        for i in numbers:
            feeders = (layout.stations[s - 1] if s else []) if layout.chain else layout.before[i]
            if machines[i].needs and layout.chain and len(feeders) + len(numbers) > 2:
                _refuse(plant, machines[i], "needs cannot be used beside a station of several machines; use batch")
            _check_inputs(plant, machines[i], [layout.names[j] for j in feeders])
    _check_supply(plant, layout)
