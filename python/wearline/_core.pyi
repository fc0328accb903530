from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self, type_check_only

import numpy as np

from wearline._base.arrays import Bools, Floats, Records

class _Enum:
    __members__: ClassVar[dict[str, Self]]

class Material(_Enum): ...
class Failures(_Enum): ...
class Instructions(_Enum): ...
class FluidMethod(_Enum): ...
class EventKind(_Enum): ...

class Verdict(_Enum):
    value: int

NINE_STATE_LINE: np.dtype[Any]
EXPONENTIAL_MACHINE: np.dtype[Any]
WEAR_FILTER: np.dtype[Any]
SENSOR_LIMITS: np.dtype[Any]
SENSOR_STATE: np.dtype[Any]

def raise_input_errors_as(error: type[Exception], /) -> None: ...
def supports(instructions: Instructions, /) -> bool: ...

class Execution:
    def __init__(
        self, threads: int = 1, progress: Callable[[float], None] | None = None, instructions: Instructions = ...
    ) -> None: ...

class MarkovMachine:
    def __init__(self, rate: float, entry: Sequence[float], phase_rates: Sequence[float], mttr: float) -> None: ...

class TwoMachineSolution:
    throughput: float
    inflow: float
    mean_level: float
    p_empty: float
    p_full: float
    starved: float
    blocked: float
    empty_by_state: list[float]
    full_by_state: list[float]
    cdf: list[float]

def solve_two_machine(
    first: MarkovMachine,
    second: MarkovMachine,
    buffer: float,
    levels: Sequence[float] = (),
    failures: Failures = ...,
    method: FluidMethod = ...,
) -> TwoMachineSolution: ...
def solve_nine_state(lines: Records, execution: Execution, /) -> Records: ...

class Life:
    @staticmethod
    def exponential(mtbf: float, /) -> Life: ...
    @staticmethod
    def weibull(scale: float, shape: float, age: float, /) -> Life: ...
    @staticmethod
    def wear(gap: float, drift: float, drift_sd: float, volatility: float, /) -> Life: ...
    @staticmethod
    def table(times: Sequence[float], hazards: Sequence[float], tail_rate: float, /) -> Life: ...

class Duration:
    @staticmethod
    def gamma(mean: float, cv: float, /) -> Duration: ...
    def as_life(self) -> Life: ...

class Calendar:
    def __init__(self, edges: Floats = ..., period: float = ..., /) -> None: ...

class FailureMode:
    def __init__(
        self,
        life: Life,
        new_life: Life,
        repair_time: Duration,
        failure_cost: float,
        failures: Failures,
        needs_crew: bool,
        down: bool,
    ) -> None: ...

class Defects:
    def __init__(
        self, initial_yield: float, sensitivity: float, miss_rate: float, shock_a: float, shock_b: float
    ) -> None: ...

class Machine:
    """It also has a field for each key of a plant's machine that the simulator takes as it is."""

    rate: float
    mttr: float
    down: bool
    idle_power: float
    life: Life
    new_life: Life
    cycle_duration: Duration
    repair_time: Duration
    maintenance_duration: Duration
    arrival_duration: Duration
    failure_modes: Sequence[FailureMode]
    calendar: Calendar
    repair_calendar: Calendar
    rework_number: int
    team_number: int
    defects: Defects

class Routing(_Enum): ...

class Link:
    def __init__(self, station: int, share: float, needed: int) -> None: ...

class Station:
    feeds: Sequence[Link]
    routing: Routing
    transfer_time: float
    def __init__(self, machines: Sequence[Machine], buffer: float, buffer_level: float) -> None: ...

class Line:
    team_sizes: Sequence[int]
    wip_limit: float
    is_linked: bool
    def __init__(
        self, stations: Sequence[Station], material: Material, failures: Failures, repair_crews: int
    ) -> None: ...

class Stop:
    def __init__(self, machine: int, start: float, duration: float, /) -> None: ...

class Maintenance:
    def __init__(self, machine: int, start: float, /) -> None: ...

class SleepRule:
    def __init__(self, machine: int, wake_parts: float, wake_room: float, /) -> None: ...

class LevelMarks:
    def __init__(
        self,
        gap: float,
        early_gap: float,
        new_gap: float,
        present_gap: float,
        unread: float,
        volatility: float,
        reading_interval: float,
    ) -> None: ...

class AgeMarks:
    def __init__(self, age: float, early_age: float, present_age: float) -> None: ...

PAST_WARNING: np.dtype[Any]

class PredictionMarks:
    def __init__(
        self,
        units: Records,
        spread: float,
        present_age: float,
        present_share: float,
        present_early_share: float,
        reading_interval: float,
    ) -> None: ...

class MaintenanceRule:
    def __init__(
        self, machine: int, marks: LevelMarks | AgeMarks | PredictionMarks, notice: float, cause: int
    ) -> None: ...

class Orders:
    def __init__(
        self,
        stops: Sequence[Stop] = (),
        maintenance: Sequence[Maintenance] = (),
        sleep_rules: Sequence[SleepRule] = (),
        maintenance_rules: Sequence[MaintenanceRule] = (),
    ) -> None: ...

class Run:
    first_replication: int
    target: float
    sample_times: Sequence[float]
    long_run: bool
    settling: float
    keep_shares: bool
    output_only: bool
    chosen: Sequence[int]
    keep_final_state: bool
    def __init__(self, horizon: float, replications: int, seed: int, /) -> None: ...

@type_check_only
class Simulation:
    """Each figure in the records has the fields mean and stderr."""

    engine: str
    modes: Records  # The figures of ModeOutcome.
    operators: Records  # One figure, by team.
    final_level: Records  # One figure, by buffer, if any is unlimited.
    parts: Floats  # By replication, like the next eight.
    good_parts: Floats
    scrapped: Floats
    wip: Floats
    lead_time: Floats
    deadlocked: Floats
    energy: Floats
    upkeep: Floats
    target_time: Floats
    machines: Records  # The figures of MachineOutcome.
    buffers: Records  # The figures of BufferOutcome.
    working: Floats  # If kept: shares of time by replication, then machine.
    down: Floats
    sampled_output: Floats  # By replication, then sample time.
    sampled_level: Records  # One figure, by sample time, then buffer.
    final_lives: Records  # If kept: the fields of FinalLife, by replication, then cause.
    final_stock: Floats  # By replication, then buffer.

@type_check_only
class Draws:
    lives: Floats
    repairs: Floats
    cycles: Floats

def simulate(line: Line, orders: Orders, run: Run, execution: Execution, /) -> Simulation: ...
def marked_lives(
    life: Life, marks: LevelMarks | AgeMarks | PredictionMarks, is_present: bool, seed: int, count: int, /
) -> Records: ...
def event_log(line: Line, orders: Orders, run: Run, max_events: int, execution: Execution, /) -> Records: ...
def draws(machine: Machine, number: int, seed: int, replication: int, count: int, /) -> Draws: ...

@type_check_only
class RecursionTrace:
    times: Floats
    up: Floats
    speeds: Floats
    levels: Floats
    totals: Records  # By machine: the time working, starved, blocked, down and off.

class RecursionMachine:
    def __init__(self, rate: float, remaining_life: float, mtbf: float, mttr: float, down: bool) -> None: ...

class RecursionStation:
    def __init__(self, machines: Sequence[RecursionMachine], buffer: float, buffer_level: float, /) -> None: ...

class Recursion:
    step: float
    now: float
    def __init__(self, stations: Sequence[RecursionStation], failures: Failures, longest_step: float, /) -> None: ...
    def copy(self) -> Recursion: ...
    def stock(self, machine: int, slowest: int, /) -> float: ...
    def advance(
        self, duration: float, stops: Sequence[Stop], every: int, execution: Execution, /
    ) -> RecursionTrace: ...
    def window(self, machine: int, slowest: int, margin: float, execution: Execution, /) -> float: ...
    def recovery(self, machine: int, slowest: int, execution: Execution, /) -> float: ...

class Hawkes:
    def __init__(self, baseline: float, jump: float, decay: float, excitation: float, /) -> None: ...

class ShockedMachine:
    def __init__(self, life: Life, new_life: Life, a: float, b: float, added_rate: float, mttr: float, /) -> None: ...

@type_check_only
class HawkesFit:
    baseline: float
    jump: float
    decay: float
    log_likelihood: float
    slowest_decay: float
    fastest_decay: float

@type_check_only
class Excitation:
    sum: Floats
    aged: Floats

@type_check_only
class ShockHistories:
    life: Floats
    failures: Floats
    cut_off: Floats
    shocks: Floats
    added_rate: Floats
    last_shock: Floats
    life_start: Floats

def simulate_hawkes(process: Hawkes, horizon: float, max_events: int, seed: int, execution: Execution, /) -> Floats: ...
def fit_hawkes(times: Floats, end: float, given: int, max_decay: float, execution: Execution, /) -> HawkesFit: ...
def excitation(times: Floats, decay: float, /) -> Excitation: ...
def simulate_shocks(
    process: Hawkes,
    machine: ShockedMachine | None,
    times: Floats,
    replications: int,
    max_events: int,
    seed: int,
    first: int,
    execution: Execution,
    /,
) -> ShockHistories: ...

@type_check_only
class Product:
    working: list[int]
    failed: list[int]

@type_check_only
class Connectivity:
    connectivity: Floats
    birnbaum: Floats

@type_check_only
class QualityHistories:
    added_rate: Floats
    added_hazard: Floats
    made: Floats
    received: Floats

class Graph:
    def __init__(self, vertices: int, edges: Sequence[tuple[int, int]], min_inputs: Sequence[int], /) -> None: ...

class Paths:
    def __init__(self, graph: Graph, /) -> None: ...
    def next(self) -> list[int]: ...

class Products:
    def __init__(self, graph: Graph, max_paths: int, max_terms: int, execution: Execution, /) -> None: ...
    def __len__(self) -> int: ...
    def term(self, number: int, /) -> Product: ...
    def evaluate(self, reliabilities: Floats, execution: Execution, /) -> Floats: ...

class Diagram:
    nodes: int
    @staticmethod
    def build(graph: Graph, max_bytes: int, execution: Execution, /) -> Diagram | None: ...
    def dual(self) -> Diagram: ...
    def smallest_cuts(self, limit: int, /) -> list[list[int]]: ...
    def evaluate(self, reliabilities: Floats, importances: bool, execution: Execution, /) -> Connectivity: ...

def sample_connectivity(
    graph: Graph, reliabilities: Floats, importances: bool, words: int, seed: int, execution: Execution, /
) -> Connectivity: ...

class QualityMachine:
    def __init__(
        self,
        flow: float,
        sensitivity: float,
        miss_rate: float,
        a: float,
        b: float,
        shares: Sequence[float],
        good: int,
        feedstock: Hawkes,
        /,
    ) -> None: ...

def simulate_quality(
    graph: Graph,
    machines: Sequence[QualityMachine],
    times: Floats,
    good: Sequence[Floats],
    cells: int,
    replications: int,
    seed: int,
    first: int,
    execution: Execution,
    /,
) -> QualityHistories: ...
def screen_signals(
    limits: Records, states: Records, bounds: Sequence[int], times: Floats, values: Floats, renews: Bools, /
) -> Records: ...
def filter_wear(times: Floats, values: Floats, noises: Floats, start: Records, stops: Sequence[int], /) -> Records: ...

class Decomposition:
    converged: bool
    sweeps: int
    buffers: list[TwoMachineSolution]
    throughput: float
    def __init__(
        self,
        machines: Records,
        buffers: Sequence[float],
        failures: Failures,
        classical: bool,
        tolerance: float,
        start: Decomposition | None,
        execution: Execution,
        /,
    ) -> None: ...
