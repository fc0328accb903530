"""The question `states`: the paper's nine states of two machines, inside the buffer and at its ends."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, TextTable
from wearline._base.errors import InputError, check_whole, listing
from wearline._base.estimates import number
from wearline._base.result import Result, frozen
from wearline.analytic import _two_machines
from wearline.analytic._phases import Chain, two_phase_chain
from wearline.plant._access import place_of
from wearline.plant._plant import Plant
from wearline.system._build import line_of

CONDITIONS = ("1", "2", "d")


@dataclass(frozen=True)
class LineState:
    """The long-run probability of one pair of conditions. Each is "1" or "2", a phase of the life, or "d" for down.

    Attributes:
        first, second: the two machines' conditions.
        inside: with the buffer neither empty nor full: the paper's X, integrated over the buffer.
        empty, full: with the buffer at that end: Y(0) and Y(N). With no buffer, both hold the whole probability.
    """

    first: str
    second: str
    inside: float
    empty: float
    full: float


@dataclass(frozen=True, repr=False)
class States(Result):
    """The answer of `states`.

    Attributes:
        names: of the two machines.
        throughput, mean_level, p_empty, p_full: as `throughput` gives them with the method ``"two-phase"``.
        states: all nine.
        levels, cdf: from empty to full, the share of time with at most each level.
        notes: remarks for the reader.
    """

    names: tuple[str, str]
    throughput: float
    mean_level: float
    p_empty: float
    p_full: float
    states: tuple[LineState, ...]
    levels: Floats = field(compare=False)
    cdf: Floats = field(compare=False)
    notes: tuple[str, ...]

    _rows = "states"
    _plot = "line.states"

    def _blocks(self) -> list[Block]:
        figures = np.array([[own.inside, own.empty, own.full] for own in self.states])
        rows = [[own.first, own.second, *values] for own, values in zip(self.states, figures.tolist(), strict=True)]
        return [
            "The share of time in each state. Each machine is in phase 1 or 2 of its life, or down (d).",
            TextTable(
                [*self.names, "Inside, X", "Empty, Y(0)", "Full, Y(N)"], [*rows, ["All", "", *figures.sum(axis=0)]]
            ),
            f"Throughput {number(self.throughput)}, mean level {number(self.mean_level)}. Two phases are the paper's "
            "approximation of a life, and up to several percent low for regular ones; throughput is more exact.",
            *self.notes,
        ]


def _shares(chain: Chain, mttr: float) -> Floats:
    """Of a machine's time, by condition. A life of one phase, or one that never ends, is in phase 2."""
    if not len(chain.rates):
        return np.array([0.0, 1.0, 0.0])
    reach = np.cumsum(chain.entry)
    stays = np.divide(reach, chain.rates, out=np.zeros_like(reach), where=reach > 0)
    times = np.concatenate([[0.0] * (2 - len(stays)), stays, [mttr]])
    return times / times.sum()


def states(plant: Plant, *, points: int = 101) -> States:
    """The probability of each of the paper's nine states of two machines, and the distribution of their buffer.

    Each life is the present remaining one, matched by two exponential phases.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        points: at how many levels to give the buffer's distribution.

    Returns:
        Each state's probability inside the buffer and at its two ends.

    Raises:
        InputError: if the plant is not two working machines under the paper's conventions.

    >>> import wearline as wl
    >>> machine = wl.Machine(name="A", rate=1, mtbf=20, mttr=5, buffer=10)
    >>> found = wl.states(wl.Plant(machines=[machine, machine.replace(name="B")]))
    >>> round(sum(state.inside + state.empty + state.full for state in found.states), 9)
    1.0
    """
    line = line_of(plant, "states").at_present_health()
    obstacle, down = _two_machines.obstacle(line), [machine.name for machine in line.machines if machine.down]
    if obstacle or down or not np.isfinite(size := line.stations[0].buffer):
        cause = obstacle or (f"{listing(down)} is down, or at its threshold" if down else "the buffer has no limit")
        raise InputError(f"{place_of(plant)}the nine-state model does not apply: {cause}; use throughput")
    chains = [two_phase_chain(machine.life) for machine in line.machines]
    levels = np.linspace(0, size, check_whole("points", points, 2, 10_000))
    solved = _two_machines.solve_chains(line, chains, levels.tolist())
    first, second = (_shares(chain, machine.mttr) for chain, machine in zip(chains, line.machines, strict=True))
    total, empty, full = np.outer(first, second), np.zeros((3, 3)), np.zeros((3, 3))
    occurs = np.outer(first > 0, second > 0)  # The solver knows only these.
    empty[occurs], full[occurs] = solved.empty_by_state, solved.full_by_state
    inside = np.where(total - empty - full > 1e-13 * total, total - empty - full, 0)
    rows = zip(
        itertools.product(CONDITIONS, repeat=2), *(own.ravel().tolist() for own in (inside, empty, full)), strict=True
    )
    notes = ["With no buffer it is both empty and full, so each of those columns adds up to 1."] * (not size)
    if line.share < 1:
        notes.append(
            f"The states are of the time on shift. The throughput is over all time, of which that is {line.share:.0%}."
        )
    return States(
        (line.machines[0].name, line.machines[1].name),
        solved.throughput * line.share,
        solved.mean_level,
        solved.p_empty,
        solved.p_full,
        tuple(LineState(*pair, *figures) for pair, *figures in rows),
        frozen(levels),
        frozen(np.array(solved.cdf)),
        tuple(notes),
    )
