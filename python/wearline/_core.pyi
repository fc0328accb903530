from collections.abc import Callable, Sequence
from typing import ClassVar, Self

from wearline._arrays import Floats

class _Enum:
    __members__: ClassVar[dict[str, Self]]

class Material(_Enum): ...
class Failures(_Enum): ...
class Instructions(_Enum): ...
class FluidMethod(_Enum): ...

def supports(instructions: Instructions, /) -> bool: ...

class Execution:
    def __init__(
        self, threads: int = 1, progress: Callable[[float], None] | None = None, instructions: Instructions = ...
    ) -> None: ...

class MarkovMachine:
    def __init__(self, rate: float, entry: Sequence[float], phase_rates: Sequence[float], mttr: float) -> None: ...

def solve_two_machine(
    first: MarkovMachine,
    second: MarkovMachine,
    buffer: float,
    levels: Sequence[float] = (),
    failures: Failures = ...,
    method: FluidMethod = ...,
) -> Floats: ...
def solve_nine_state(lines: Floats, execution: Execution, /) -> Floats: ...

class Life:
    @staticmethod
    def exponential(mtbf: float, /) -> Life: ...
    @staticmethod
    def weibull(scale: float, shape: float, age: float, /) -> Life: ...
    @staticmethod
    def wear(gap: float, drift: float, drift_sd: float, volatility: float, /) -> Life: ...
    @staticmethod
    def table(times: Sequence[float], hazards: Sequence[float], tail_rate: float, /) -> Life: ...

class Machine:
    def __init__(
        self,
        rate: float,
        cycle_cv: float,
        life: Life,
        new_life: Life,
        mttr: float,
        repair_cv: float,
        down: bool,
        power: float,
        idle_power: float,
        warmup: float,
        maintenance_time: float,
        maintenance_cost: float,
        failure_cost: float,
    ) -> None: ...

class Station:
    machines: list[Machine]
    def __init__(self, machines: Sequence[Machine], buffer: float, buffer_level: float) -> None: ...

class Line:
    stations: list[Station]
    def __init__(
        self, stations: Sequence[Station], material: Material, failures: Failures, repair_crews: int
    ) -> None: ...

class Stop:
    def __init__(self, machine: int, start: float, duration: float, /) -> None: ...

class Maintenance:
    def __init__(self, machine: int, start: float, /) -> None: ...

class SleepRule:
    def __init__(self, machine: int, wake_parts: float, wake_room: float, /) -> None: ...

class Orders:
    def __init__(
        self, stops: Sequence[Stop] = (), maintenance: Sequence[Maintenance] = (), sleep_rules: Sequence[SleepRule] = ()
    ) -> None: ...

class Run:
    def __init__(
        self,
        horizon: float,
        replications: int,
        seed: int = 0,
        first_replication: int = 0,
        target: float = ...,
        sample_times: Sequence[float] = (),
        long_run: bool = False,
        settling: float = 0.0,
        keep_shares: bool = False,
        chosen: Sequence[int] = (),
    ) -> None: ...

def simulate(line: Line, orders: Orders, run: Run, execution: Execution, /) -> dict[str, Floats]: ...
def event_log(line: Line, orders: Orders, run: Run, max_events: int, execution: Execution, /) -> Floats: ...
def draws(
    machine: Machine, number: int, seed: int, replication: int, count: int, /
) -> tuple[Floats, Floats, Floats]: ...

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
    ) -> tuple[Floats, ...]: ...
    def window(self, machine: int, slowest: int, margin: float, execution: Execution, /) -> float: ...
    def recovery(self, machine: int, slowest: int, execution: Execution, /) -> float: ...

class Hawkes:
    def __init__(self, baseline: float, jump: float, decay: float, excitation: float, /) -> None: ...

class ShockedMachine:
    def __init__(self, life: Life, new_life: Life, a: float, b: float, added_rate: float, mttr: float, /) -> None: ...

def simulate_hawkes(process: Hawkes, horizon: float, max_events: int, seed: int, execution: Execution, /) -> Floats: ...
def fit_hawkes(
    times: Floats, end: float, given: int, max_decay: float, execution: Execution, /
) -> tuple[float, ...]: ...
def excitation(times: Floats, decay: float, /) -> tuple[Floats, Floats]: ...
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
) -> list[Floats]: ...

class Graph:
    def __init__(self, vertices: int, edges: Sequence[tuple[int, int]], /) -> None: ...

class Paths:
    def __init__(self, graph: Graph, /) -> None: ...
    def next(self) -> list[int]: ...

class Products:
    def __init__(self, graph: Graph, max_paths: int, max_terms: int, execution: Execution, /) -> None: ...
    def __len__(self) -> int: ...
    def term(self, number: int, /) -> tuple[list[int], list[int]]: ...
    def evaluate(self, reliabilities: Floats, execution: Execution, /) -> Floats: ...

class Diagram:
    nodes: int
    @staticmethod
    def build(graph: Graph, max_bytes: int, execution: Execution, /) -> Diagram | None: ...
    def smallest_cuts(self, limit: int, /) -> list[list[int]]: ...
    def evaluate(self, reliabilities: Floats, importances: bool, execution: Execution, /) -> tuple[Floats, Floats]: ...

def sample_connectivity(
    graph: Graph, reliabilities: Floats, importances: bool, words: int, seed: int, execution: Execution, /
) -> tuple[Floats, Floats]: ...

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
) -> tuple[Floats, ...]: ...
def filter_wear(
    times: Floats, values: Floats, noises: Floats, start: Floats | None, stops: Sequence[int], /
) -> Floats: ...

class Decomposition:
    converged: bool
    sweeps: int
    throughput: float
    def __init__(
        self,
        machines: Floats,
        buffers: Sequence[float],
        failures: Failures,
        classical: bool,
        tolerance: float,
        start: Decomposition | None,
        execution: Execution,
        /,
    ) -> None: ...
    def buffers(self) -> Floats: ...
