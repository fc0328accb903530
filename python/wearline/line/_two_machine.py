"""The nine-state line on arrays of parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline import _core
from wearline._arrays import Floats, as_floats, check_array, check_probabilities, common_shape
from wearline._errors import InputError
from wearline._execution import Execution
from wearline.line._phases import TwoPhase


@dataclass(frozen=True)
class TwoMachineSolution:
    """The answer of `solve_two_machine`. Each field has the arguments' broadcast shape."""

    throughput: Any  # The second machine's mean speed.
    inflow: Any  # The first machine's, computed separately.
    mean_level: Any
    p_empty: Any  # The probability that the buffer is exactly empty; 1 with no buffer.
    p_full: Any
    starved: Any  # The share of the second machine's capacity that is lost for lack of material.
    blocked: Any  # The share of the first machine's capacity that is lost for lack of room.
    cdf: Floats  # P(content ≤ level), with one more axis for the levels.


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
    lines = np.stack([np.broadcast_to(array, shape) for array in arrays.values()], axis=-1).reshape(-1, len(arrays))
    rows = _core.solve_nine_state(lines, Execution(threads=threads).core())

    points = as_floats("levels", levels).ravel().tolist()
    cdf = np.empty((len(lines), len(points)))
    for i, line in enumerate(lines if points else ()):
        first, second = (_core.MarkovMachine(c, [p, 1 - p], rates, r) for c, r, p, *rates in (line[:5], line[5:10]))
        cdf[i] = _core.solve_two_machine(first, second, line[10], points)[7:]
    figures: list[Any] = [column.reshape(shape)[()] for column in rows.T]
    figures.append(cdf.reshape(*shape, len(points)))
    return TwoMachineSolution(*figures)
