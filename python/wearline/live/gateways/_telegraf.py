"""Telegraf's metrics, as JSON and in Influx's line protocol."""

import re
from collections.abc import Iterator
from typing import Any

from wearline.live.gateways._sample import Decoded, Rejected, Sample, is_good_status, seconds_of

_NAME = r"(?:[^\\ ,=]|\\.)++"
_VALUE = r'"(?:[^\\"]|\\.)*+"|[^ ,"]++'
_LINE = re.compile(
    rf"(?P<name>(?:[^\\ ,]|\\.)++)(?P<tags>(?:,{_NAME}=(?:[^\\ ,]|\\.)++)*+) ++"
    rf"(?P<fields>{_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)(?: ++(?P<time>-?[0-9]{{1,19}}))?"
)
_TAG, _FIELD = re.compile(rf",({_NAME})=((?:[^\\ ,]|\\.)++)"), re.compile(rf"({_NAME})=({_VALUE}),?")
_FLAGS = dict.fromkeys(["t", "T", "true", "True", "TRUE"], True) | dict.fromkeys(
    ["f", "F", "false", "False", "FALSE"], False
)


def _is_good(quality: Any) -> bool:
    """A flag, OPC DA's 192, or OPC UA's status in words."""
    if isinstance(quality, str) and not quality.isdecimal():
        return quality.lower() == "true" or is_good_status(quality)
    return quality in (True, 192, "192")


def _samples(name: str, tags: dict[str, Any], fields: dict[str, Any], time: float | str | None) -> Iterator[Sample]:
    """Its OPC UA input adds the status as a field or a tag."""
    statuses = [value for own in (tags, fields) for key, value in own.items() if key.lower() == "quality"]
    is_good = all(map(_is_good, statuses))
    path = tuple(str(value) for key, value in sorted(tags.items()) if key.lower() not in ("quality", "unit"))
    for field, value in fields.items():
        if field.lower() != "quality":
            yield Sample(f"{name}.{field}", value, time, is_good, path, str(tags.get("unit", "")))


def is_telegraf(record: dict[str, Any]) -> bool:
    return isinstance(record.get("fields"), dict) or isinstance(record.get("metrics"), list)


def from_json(record: dict[str, Any], topic: str) -> Iterator[Decoded]:
    for metric in metrics if isinstance(metrics := record.get("metrics"), list) else [record]:
        if (
            isinstance(metric, dict)
            and isinstance(metric.get("fields"), dict)
            and isinstance(metric.get("name"), str)
            and isinstance(tags := metric.get("tags") or {}, dict)
        ):
            yield from _samples(metric["name"], tags, metric["fields"], seconds_of(metric.get("timestamp"), 1))
        else:
            yield Rejected("malformed", "a metric of Telegraf's needs a name and fields")


def is_line_protocol(line: str) -> bool:
    return "=" in line and bool(_LINE.fullmatch(line))


def _unescaped(text: str) -> str:
    return re.sub(r"\\([ ,=\\\"])", r"\1", text) if "\\" in text else text


def _field_value(text: str) -> Any:
    if text.startswith('"'):
        return _unescaped(text[1:-1])
    try:
        return _FLAGS[text] if text in _FLAGS else float(text.rstrip("iu"))
    except ValueError:
        return text


def from_line(line: str) -> Iterator[Decoded]:
    if not (match := _LINE.fullmatch(line)):
        yield Rejected("malformed", "it is not like measurement,tag=a field=1.5 time")
        return
    tags = {_unescaped(key): _unescaped(value) for key, value in _TAG.findall(match["tags"])}
    fields = {_unescaped(key): _field_value(value) for key, value in _FIELD.findall(match["fields"])}
    yield from _samples(
        _unescaped(match["name"]), tags, fields, seconds_of(int(match["time"]), 1e-9) if match["time"] else None
    )
