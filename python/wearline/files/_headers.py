"""Headers of two rows, as merged cells leave them: a group's name stands once, above its first column."""

import re
from collections import Counter

from wearline.files._vocabulary import ROLES
from wearline.files._words import folded

_TIME_NAMES = re.compile("|".join(ROLES["time"][:2]))


def names_the_time(cell: str) -> bool:
    return bool(_TIME_NAMES.fullmatch(folded(cell)))


def joined_header(upper: list[str], lower: list[str], in_use: list[int]) -> list[str]:
    """The upper row may be only a title, so it counts just where the lower one leaves a column unnamed, or names
    several alike."""
    if sum(map(bool, upper)) < 2:
        return lower
    counts = Counter(lower[c] for c in in_use)
    names, group = [], ""
    for above, below in zip(upper, lower, strict=True):
        group = above or group
        names.append(f"{group} {below}".strip() if below and counts[below] > 1 else below or above)
    is_clear = len({names[c] for c in in_use}) == len(in_use) and all(names[c] for c in in_use)
    return names if is_clear else lower
