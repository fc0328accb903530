"""A line as the compiled simulator takes it."""

import functools
import math

from wearline._base.compiled import _core
from wearline._base.errors import InputError
from wearline.files._clocks import DAY
from wearline.plant._calendar import MOST_DAYS, Calendar
from wearline.plant._machine import Machine
from wearline.plant._varied import Varied
from wearline.system._line import Cause, Line, LineMachine, Mode
from wearline.system._methods import BASIC_KEYS, LAYOUT, SHIFTS, UNLIMITED, Honours
from wearline.wear._derived import Lasting, as_table, core_duration
from wearline.wear._distribution import Failed, LifeDistribution

# A key that the core's machine has under the same name is handed over as it is, and so is honoured.
_SAME_KEYS = [key for key in Machine.model_fields if hasattr(_core.Machine, key)]
_OF_MACHINES = {
    "station",
    "failure",
    "routing",
    "needs",
    "rework_to",
    "transfer_time",
    "arrival_time",
    "team",
    "team_size",
}
_OF_PLANTS = {"material", "failures", "repair_crews", "wip_limit", "defects", LAYOUT, UNLIMITED, SHIFTS}
HONOURS = Honours(BASIC_KEYS | {*_SAME_KEYS, *_OF_MACHINES, *_OF_PLANTS})


@functools.lru_cache(maxsize=512)  # A duration keeps its table, which a search would otherwise build at every step.
def _duration(given: float | None, mean: float, cv: float) -> _core.Duration:
    """A question may have changed the mean."""
    if isinstance(given, Varied) and given.cv:
        return core_duration(given if math.isclose(given, mean, rel_tol=1e-12) else given.scaled(mean / given))
    return _core.Duration.gamma(mean, cv)


def _repair_time(cause: Cause) -> _core.Duration:
    return _duration(cause.description.mttr, cause.mttr, cause.repair_cv)


def _life(life: LifeDistribution, needs_rate: bool) -> _core.Life:
    return as_table(life) if needs_rate and isinstance(life, Lasting) else life._to_core()


def _mode(mode: Mode, needs_rate: bool) -> _core.FailureMode:
    return _core.FailureMode(
        life=_life(mode.life, needs_rate),
        new_life=_life(mode.new_life, needs_rate),
        repair_time=_repair_time(mode),
        failure_cost=mode.description.failure_cost,
        failures=_core.Failures.__members__[mode.failures],
        needs_crew=mode.needs_crew,
        down=isinstance(mode.life, Failed),
    )


def core_machine(machine: LineMachine, defects: bool = False) -> _core.Machine:
    """Without what depends on the rest of the line."""
    core, keys = _core.Machine(), machine.description
    for key in _SAME_KEYS:
        if (value := getattr(keys, key)) is not None:
            setattr(core, key, value)
    core.rate, core.mttr, core.idle_power = machine.rate, machine.mttr, machine.idle_power
    needs_rate = defects and bool(keys.quality_sensitivity)
    core.life, core.new_life = _life(machine.life, needs_rate), _life(machine.new_life, needs_rate)
    core.down = isinstance(machine.life, Failed)
    if machine.cycle_cv:
        core.cycle_duration = _duration(keys.cycle_time, machine.makes / machine.rate, machine.cycle_cv)
    if isinstance(keys.mttr, Varied):
        core.repair_time = _repair_time(machine)
    if isinstance(keys.maintenance_time, Varied) and keys.maintenance_time.cv:
        core.maintenance_duration = core_duration(keys.maintenance_time)
    if keys.arrival_time:
        core.arrival_duration = _duration(keys.arrival_time, float(keys.arrival_time), 0)
    if machine.modes:
        core.failure_modes = [_mode(mode, needs_rate) for mode in machine.modes]
    if defects:
        core.defects = _core.Defects(
            initial_yield=1 if keys.initial_yield is None else keys.initial_yield,
            sensitivity=keys.quality_sensitivity or 0,
            miss_rate=keys.miss_rate or 0,
            shock_a=keys.shock_a or 0,
            shock_b=keys.shock_b or 0,
        )
    return core


def _calendar(calendar: Calendar | None, horizon: float) -> _core.Calendar:
    if calendar is None:
        return _core.Calendar()
    if calendar.repeats:
        return _core.Calendar(calendar.spans(0, calendar.week).ravel(), calendar.week)
    if horizon * calendar.unit > MOST_DAYS * DAY:
        raise InputError(f"with holidays or a timezone, the horizon can be at most {MOST_DAYS // 365} years")
    return _core.Calendar(calendar.spans(0, horizon + calendar.week).ravel(), math.inf)


def core_line(line: Line, horizon: float) -> _core.Line:
    """Calendars that do not repeat are laid out up to the horizon."""
    plant, teams, is_serial = line.plant, list(line.teams), line.is_serial
    number = {machine.name: i for i, machine in enumerate(line.machines)}
    kinds = {own for machine in line.machines for own in (machine.calendar, machine.repair_calendar)}
    calendars = {own: _calendar(own, horizon) for own in kinds}

    def in_line(machine: LineMachine) -> _core.Machine:
        core, keys = core_machine(machine, plant.defects), machine.description
        if machine.calendar or machine.repair_calendar:
            core.calendar, core.repair_calendar = calendars[machine.calendar], calendars[machine.repair_calendar]
        if keys.rework_to:
            core.rework_number = number[keys.rework_to]
        if keys.team:
            core.team_number = teams.index(keys.team)
        return core

    stations = []
    for station in line.stations:
        core = _core.Station(list(map(in_line, station.machines)), station.buffer, station.level)
        core.transfer_time = station.transfer_time
        if not is_serial:
            core.feeds = [_core.Link(*link) for link in station.links]
            core.routing = _core.Routing.__members__[station.routing]
        stations.append(core)
    material, failures = _core.Material.__members__[plant.material], _core.Failures.__members__[plant.failures]
    built = _core.Line(stations, material, failures, plant.repair_crews or 0)
    built.team_sizes, built.wip_limit = list(line.teams.values()), plant.wip_limit or math.inf
    built.is_linked = not is_serial
    return built
