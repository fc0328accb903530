"""Whether a machine has reached the marks of its maintenance rule."""

from typing import NamedTuple

from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.plant._rule_keys import Marks, level_range, share_of_way
from wearline.wear.lives import life_kind, present_life


class Standing(NamedTuple):
    is_reached: bool
    is_well_before: bool  # As after a renewal, and not by the noise of one reading.
    words: str


def standing(plant: Plant, machine: Machine, marks: Marks, mark: float) -> Standing:
    """Against one of the two marks."""
    if marks.form == "level":
        level = level_range(machine)[0] if machine.level is None else machine.level
        share = share_of_way(machine, level) / share_of_way(machine, mark)
        words = f"its signal is {level:.4g}"
    elif marks.form == "age":
        age = life_kind(machine).age(plant, machine)
        share, words = age / mark, f"its age is {age:.4g}"
    else:
        left = float(present_life(plant, machine).ppf(0.05))
        share, words = mark / max(left, 1e-300), f"it has a 5% chance of failing within {left:.3g}"
    return Standing(share >= 1 and not machine.down, share < 0.6 or machine.down, f"{words}, against {mark:g}")
