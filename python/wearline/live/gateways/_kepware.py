"""The standard message of Kepware's IoT gateway."""

from collections.abc import Iterator
from typing import Any

from wearline.live.gateways._sample import Decoded, Rejected, Sample, seconds_of


def is_kepware(record: dict[str, Any]) -> bool:
    return isinstance(record.get("values"), list)


def from_json(record: dict[str, Any], topic: str) -> Iterator[Decoded]:
    for own in values if isinstance(values := record.get("values"), list) else [None]:
        if isinstance(own, dict) and isinstance(own.get("id"), str) and "v" in own:
            is_good = own.get("q", True) in (True, "true", 192)
            yield Sample(own["id"], own["v"], seconds_of(own.get("t", record.get("timestamp")), 1e-3), is_good)
        else:
            yield Rejected("malformed", 'each of Kepware\'s values needs "id" and "v"')
