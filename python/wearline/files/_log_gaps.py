"""Time in a log that looks like up time and is not: off shift, or with a machine that no longer reports."""

import numpy as np

from wearline._base.arrays import Floats, Ints
from wearline.files._clocks import DAY
from wearline.files._dates import shown_date

_WEEKDAYS = ("Thursday", "Friday", "Saturday", "Sunday", "Monday", "Tuesday", "Wednesday")  # 1970 began on a Thursday.
UNLIKELY = 1e-4
SILENT_STEPS = 10


def idle_pattern(seconds: Floats) -> str | None:
    """In words, when no stops begin although chance would have put some there. The times are local."""
    count, found = len(seconds), []
    if count < 10:
        return None
    hours = np.unique(seconds % DAY)
    gaps = np.diff(hours, append=hours[0] + DAY)
    widest = int(gaps.argmax())
    if len(hours) > 8 and gaps[widest] >= 3 * 3600 and count * (1 - gaps[widest] / DAY) ** (len(hours) - 1) < UNLIKELY:
        begin, end = (shown_date(time // 60 * 60)[-5:] for time in (hours[widest], hours[widest] + gaps[widest]))
        found.append(f"between {begin} and {end}")
    days, per_day = np.unique(seconds // DAY, return_counts=True)
    span = days[-1] - days[0] + 1
    empty = sorted(set(range(7)) - set((days % 7).astype(int).tolist()))
    if span >= 7 and 0 < len(empty) < 6 and 7 * (1 - len(empty) / 7) ** min(count, 3 * len(days)) < 10 * UNLIKELY:
        found.append(f"on a {' or '.join(_WEEKDAYS[day] for day in empty)}")
    elif np.median(per_day) >= 8 and len(days) < 0.8 * span:
        found.append(f"on {span - len(days):.0f} of its {span:.0f} days")
    return " or ".join(found) or None


def unobserved_gaps(times: Floats, states: Ints) -> tuple[Floats, Floats]:
    """Where each long gap in a sampled record of states begins, and its length. A record that has only the changes of
    state has none."""
    steps = np.diff(times)
    repeats = steps[(np.diff(states) == 0) & (steps > 0)]
    if len(repeats) < max(10, len(steps) / 3):
        return np.empty(0), np.empty(0)
    usual = float(np.median(repeats))
    if np.mean(np.abs(repeats / usual - 1) < 0.2) < 0.5:  # They do not come by the clock.
        return np.empty(0), np.empty(0)
    long = steps > SILENT_STEPS * usual
    return times[:-1][long] + usual, steps[long] - usual


def has_fallen_silent(times: Floats, end: float) -> bool:
    """Whether a machine's last entry is far longer before the log's end than its entries are apart."""
    steps = np.diff(times)
    return len(steps) >= 3 and end - times[-1] > max(3 * steps.max(), SILENT_STEPS * steps.mean())
