"""The nine-state line on arrays of parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats, as_floats, check_array, check_probabilities, common_shape
from wearline._base.compiled import _core
from wearline._base.errors import InputError
from wearline._base.execution import Execution
from wearline.analytic._phases import TwoPhase


@dataclass(frozen=True)
class TwoMachineSolution:
    """The answer of `solve_two_machine`. Each field has the arguments' broadcast shape.

    Attributes:
        throughput: the second machine's mean speed.
        inflow: the first machine's, computed separately.
        mean_level: of the buffer.
        p_empty: the probability that the buffer is exactly empty; 1 with no buffer.
        p_full: the same for exactly full.
        starved: the share of the second machine's capacity that is lost for lack of material.
        blocked: the share of the first machine's capacity that is lost for lack of room.
        cdf: p(content ≤ level), with one more axis for the levels.
    """

    throughput: Any
    inflow: Any
    mean_level: Any
    p_empty: Any
    p_full: Any
    starved: Any
    blocked: Any
    cdf: Floats


def solve_two_machine(
    life1: TwoPhase,
    life2: TwoPhase,
    *,
    rate1: ArrayLike,
    rate2: ArrayLike,
    mttr1: ArrayLike,
    mttr2: ArrayLike,
    buffer: ArrayLike,
    levels: ArrayLike = (),
    threads: int | None = None,
) -> TwoMachineSolution:
    """The exact long-run state of two machines with two-phase lives, exponential repairs and a buffer.

    Material flows, and machines age on the clock. All arguments but `levels` broadcast.

    Args:
        life1, life2: the up times, as from `match_two_phase`.
        rate1, rate2: the speeds (c₁, c₂) in parts per unit of time.
        mttr1, mttr2: the mean repair times (1/μ₁, 1/μ₂).
        buffer: the capacity (N) between the machines.
        levels: where to evaluate the distribution of the buffer's content.
        threads: all cores unless given. They do not change the answer.

    Returns:
        The throughput, the buffer's state and the machines' losses.

    Raises:
        InputError: if an argument is out of range, or the shapes do not broadcast.

    >>> from wearline import match_two_phase
    >>> life = match_two_phase(mean=20, shape=20)
    >>> solve_two_machine(life, life, rate1=1, rate2=1, mttr1=5, mttr2=5, buffer=[0, 10]).throughput.round(4)
    array([0.64  , 0.7289])
    """
    arrays = {}
    for n, life, rate, mttr in ((1, life1, rate1, mttr1), (2, life2, rate2, mttr2)):
        if not isinstance(life, TwoPhase):
            raise InputError(f"life{n} is a {type(life).__name__}; it must be a TwoPhase, as from match_two_phase")
        arrays[f"rate{n}"], arrays[f"mttr{n}"] = check_array(f"rate{n}", rate), check_array(f"mttr{n}", mttr)
        arrays[f"life{n}.p"] = check_probabilities(f"life{n}.p", life.p)
        arrays[f"life{n}.rate1"] = check_array(f"life{n}.rate1", life.rate1, "not negative")
        arrays[f"life{n}.rate2"] = check_array(f"life{n}.rate2", life.rate2)
    arrays["buffer"] = check_array("buffer", buffer, "not negative")
    shape = common_shape(**arrays)
    lines = np.empty(shape, _core.NINE_STATE_LINE)
    lines["buffer"] = arrays["buffer"]
    for n, machine in ((1, lines["first"]), (2, lines["second"])):
        machine["rate"], machine["mttr"] = arrays[f"rate{n}"], arrays[f"mttr{n}"]
        for key in ("p", "rate1", "rate2"):
            machine[key] = arrays[f"life{n}.{key}"]
    solutions = _core.solve_nine_state(lines.ravel(), Execution(threads=threads).core()).reshape(shape)

    points = as_floats("levels", levels).ravel().tolist()
    cdf = np.empty((lines.size, len(points)))
    for i, line in enumerate(lines.ravel() if points else ()):
        first, second = (
            _core.MarkovMachine(m["rate"], [m["p"], 1 - m["p"]], [m["rate1"], m["rate2"]], m["mttr"])
            for m in (line["first"], line["second"])
        )
        cdf[i] = _core.solve_two_machine(first, second, line["buffer"], points).cdf
    figures = {name: solutions[name][()] for name in solutions.dtype.names or ()}
    return TwoMachineSolution(**figures, cdf=cdf.reshape(*shape, len(points)))
