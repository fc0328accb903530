"""From a plant to a line, checked for one question."""

import math
from collections.abc import Iterator
from typing import Any

from wearline._base.errors import DataWarning, InputError, listing, warn
from wearline.plant._access import check_plant, layout_of, place_of, present_of, required_key
from wearline.plant._keys import Topic, keys_of
from wearline.plant._machine import Machine
from wearline.plant._parts import as_machine, modes_apart
from wearline.plant._plant import Plant
from wearline.plant._schema import shown
from wearline.plant._varied import Varied
from wearline.system._line import Line, LineMachine, Link, Mode, Station
from wearline.system._runnable import check_routes, team_sizes
from wearline.wear._distribution import LifeDistribution, Never
from wearline.wear.lives import new_life, old_readings, present_lives

_ROUTE_KEYS = {
    name: Machine.model_fields[name].default for name, k in keys_of(Machine).items() if k.topic is Topic.ROUTES
}
_DEFECT_KEYS = ("initial_yield", "quality_sensitivity", "miss_rate", "shock_a", "shock_b")


def line_of(plant: Plant, question: str, *, needs_buffers: bool = True) -> Line:
    check_plant(plant)
    lives, layout = present_lives(modes_apart(plant)), layout_of(plant)
    check_routes(plant, layout)
    if layout.uses_feeds and (alone := [m.name for i, m in enumerate(plant.machines) if _stands_alone(plant, i)]):
        warn(
            f"{place_of(plant)}nothing feeds {listing(alone)}, which feeds nothing: its parts count as finished. Once "
            "one machine has feeds, the order of the machines no longer links them",
            DataWarning,
        )
    plant, remarks = _with_material(plant)
    mode_lives = iter(lives[len(plant.machines) :])
    machines = [_in_line(plant, own, lives[i], mode_lives, question) for i, own in enumerate(plant.machines)]
    stations = []
    for s, numbers in enumerate(layout.stations):
        described = [plant.machines[i] for i in numbers]
        takers = {s + 1: 1.0} if s + 1 < len(layout.stations) else {}
        links = []
        for taker, share in (takers if layout.chain else layout.after[numbers[0]]).items():
            needs = plant.machines[layout.stations[taker][0]].needs or {}
            links.append(Link(taker, share, needs.get(described[0].name, 0)))
        transfer_time = _shared(plant, described, "transfer_time") or 0.0
        buffer, level = _buffer(plant, described, question) if needs_buffers and links else (0.0, 0.0)
        if transfer_time and links and needs_buffers and not buffer:
            place = place_of(plant, described[-1])
            raise InputError(f"{place}transfer_time needs a buffer of at least 1, the places on the conveyor")
        if transfer_time and not links:
            remarks.append(f'The transfer_time of "{described[-1].name}" is ignored, as it feeds nothing.')
        own = tuple(machines[i] for i in numbers)
        stations.append(Station(own, buffer, level, tuple(links), described[0].routing, transfer_time))
    remarks += [*old_readings(modes_apart(plant), lives), *_unused_keys(plant, machines), *present_of(plant).notes()]
    return Line(plant, tuple(stations), team_sizes(plant), tuple(remarks))


def _stands_alone(plant: Plant, i: int) -> bool:
    layout, machine = layout_of(plant), plant.machines[i]
    return not (layout.before[i] or layout.after[i] or machine.rework_only or machine.rework_to)


def _needs_whole_parts(plant: Plant) -> Iterator[tuple[Machine | None, str]]:
    """Where and why."""
    layout = layout_of(plant)
    if layout.chain is None:
        yield None, "the feeds branch or join"
    for key in ("wip_limit", "defects"):
        if value := getattr(plant, key):
            yield None, f"{key} is {shown(value)}"
    for machine in plant.machines:
        keys = vars(machine)
        for key, usual in (_ROUTE_KEYS | {"cycle_cv": 0, "holds_part": False}).items():
            if keys[key] != usual and key != "routing" and (key, keys[key]) != ("makes", 1):
                yield machine, f"{key} is {shown(keys[key])}"
        if isinstance(machine.cycle_time, Varied) and machine.cycle_time.cv:
            yield machine, f"cycle_time is {shown(machine.cycle_time)}"
    for numbers in layout.stations:
        if len({plant.machines[i].scrap for i in numbers}) > 1:
            yield plant.machines[numbers[-1]], "its scrap differs from that of its station's other machines"


def _with_material(plant: Plant) -> tuple[Plant, list[str]]:
    if plant.material == "parts" or (found := next(_needs_whole_parts(plant), None)) is None:
        return plant, []
    machine, cause = found
    if "material" in plant.model_fields_set:
        raise InputError(f'{place_of(plant, machine)}{cause}, which needs material = "parts"')
    where = f' at "{machine.name}"' if machine else ""
    return plant.replace(material="parts"), [f'It is simulated as whole parts (material = "parts"), as{where} {cause}.']


def _in_line(
    plant: Plant, machine: Machine, life: LifeDistribution, mode_lives: Iterator[LifeDistribution], question: str
) -> LineMachine:
    if machine.rate is None and machine.cycle_time is None:
        raise InputError(f"{place_of(plant, machine)}rate or cycle_time is missing; {question} needs one of them")
    can_fail = not isinstance(life, Never) or (plant.defects and machine.shock_a is not None)
    mttr = float(required_key(plant, machine, "mttr", question)) if can_fail else 1.0
    modes = []
    for mode in machine.failure or ():
        repair = float(required_key(plant, as_machine(machine, mode), "mttr", question))
        failures = mode.failures or plant.failures
        modes.append(Mode(mode.part, repair, next(mode_lives), new_life(mode.part), failures, mode.needs_crew))
    rate = machine.rate or (machine.makes or machine.batch) / (machine.cycle_time or math.nan)
    present = present_of(plant)
    calendars = (present.calendar(machine), present.repair_calendar(machine)) if present.has_shifts else ()
    return LineMachine(machine, mttr, life, new_life(machine), rate, tuple(modes), *calendars)


def _shared(plant: Plant, machines: list[Machine], key: str) -> Any:
    """A key of the station's buffer, which any of its machines may give."""
    values = {getattr(machine, key) for machine in machines} - {Machine.model_fields[key].default}
    if len(values) > 1:
        raise InputError(
            f'{place_of(plant)}station "{machines[0].station}" has one buffer, but its machines differ in {key}'
        )
    return next(iter(values), None)


def _buffer(plant: Plant, machines: list[Machine], question: str) -> tuple[float, float]:
    found = {key: _shared(plant, machines, key) for key in ("buffer", "buffer_level")}
    for key, value in found.items():
        if plant.material == "parts" and value and value < math.inf and not value.is_integer():
            raise InputError(
                f'{place_of(plant, machines[-1])}{key} is {value:g}; material = "parts" needs a whole number'
            )
    buffer, level = found["buffer"], found["buffer_level"] or 0.0
    if buffer is None:
        raise InputError(f"{place_of(plant, machines[-1])}buffer is missing; {question} needs it (0 means no buffer)")
    if level > buffer:
        raise InputError(
            f"{place_of(plant, machines[-1])}buffer_level is {level:g}; it must be at most the buffer, {buffer:g}"
        )
    return buffer, level


def _unused_keys(plant: Plant, machines: list[LineMachine]) -> Iterator[str]:
    def given(*keys: str) -> list[str]:
        return [key for key in keys if any(getattr(machine, key) is not None for machine in plant.machines)]

    # A machine that has a repair time and no life has probably lost a key.
    is_shocked = {machine.name for machine in plant.machines if plant.defects and machine.shock_a}
    idle = [m.name for m in machines if m.description.mttr and not any(cause.can_fail for cause in m.causes)]
    if names := [name for name in idle if name not in is_shocked]:
        yield f"With no mtbf or other life, {listing(names)} never fails."
    if names := [m.name for m in machines if m.modes and m.description.failure_cost and not m.can_fail]:
        yield f"The failure_cost of {listing(names)} is for a life of its own, which it lacks; each mode has its own."
    if names := [machine.name for machine in plant.machines if machine.rework_to and not machine.rework]:
        yield f"With no rework, the rework_to of {listing(names)} has no effect."
    if given("inflow"):
        yield "inflow is ignored here: a source takes what it can, unless it has an arrival_time."
    if not plant.defects:
        if keys := given(*_DEFECT_KEYS):
            yield f"This ignores {', '.join(keys)}, and counts every part as good; give defects = true to use them."
        return
    makers = [machine for machine in plant.machines if machine.quality_sensitivity or machine.initial_yield is not None]
    if not makers:
        yield "defects = true has no effect, as no machine has initial_yield or quality_sensitivity."
    if names := [machine.name for machine in makers if machine.miss_rate is None]:
        yield f"With no miss_rate, every bad part of {listing(names)} is caught and scrapped."
    layout = layout_of(plant)
    exposed = {j for i, machine in enumerate(plant.machines) if machine.miss_rate for j in layout.after[i]}
    if names := [layout.names[j] for j in sorted(exposed) if layout.names[j] not in is_shocked]:
        yield f"With no shock_a and shock_b, bad parts do {listing(names)} no harm."
