"""JSON whose tag is in the topic, as the United Manufacturing Hub, zigbee2mqtt, Tasmota and Node-RED send it."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

from wearline.files._columns import Column
from wearline.files._quality import is_quality_word
from wearline.live.gateways._sample import Decoded, Sample, seconds_of

IsGood = Callable[[str, Any], bool]  # Of a field's name and value.


@functools.lru_cache(maxsize=4096)
def role_of(key: str) -> str | None:
    """As in a table's header, but only where the name leaves no doubt."""
    column = Column(0, 0, key[:100], [])
    if column.rank("time") in (0, 1, 2) or column.key in ("last_seen", "t"):
        return "time"
    limits = {"quality": 1, "value_unit": 0, "event": 0, "value": 0, "buffer_level": 0, "tag": 0, "machine": 1}
    return next(
        (role for role, most in limits.items() if (rank := column.rank(role)) is not None and rank <= most), None
    )


def _time(key: str, value: Any) -> float | str | None:
    """A small plain number counts in the plant's unit of time, as in a table."""
    if key.endswith("_ms") or not isinstance(value, int | float):
        return seconds_of(value, 1e-3)
    return repr(value)


def from_json(
    record: dict[str, Any], topic: str, is_good: IsGood, inherited: Sample | None = None
) -> Iterator[Decoded]:
    """An object within another is a further level of the topic, and may have its own time, quality and unit."""
    common, fields = inherited or Sample("", None), dict[str, Any]()
    for key, value in record.items():
        role = None if isinstance(value, dict | list) else role_of(key)
        if role == "time":
            common = common._replace(time=_time(key, value) if value is not None else None)
        elif role == "quality" or (key.lower() == "status" and isinstance(value, str) and is_quality_word(value[:80])):
            common = common._replace(is_good=common.is_good and is_good(key, value))
        elif role == "value_unit":
            common = common._replace(unit=str(value or ""))
        else:
            fields[key] = value
    for key, value in fields.items():
        name = f"{topic}/{key}" if topic else key
        if isinstance(value, dict):
            yield from from_json(value, name, is_good, common)
        else:
            yield common._replace(name=topic if topic and role_of(key) == "value" else name, value=value)
