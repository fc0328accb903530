"""The JSON of OPC UA PubSub, in the forms of versions 1.04 and 1.05, with or without the outer message."""

from collections.abc import Iterator
from typing import Any

from wearline.live.gateways._sample import Decoded, Rejected, Sample, is_good_status, seconds_of


def is_pubsub(record: dict[str, Any]) -> bool:
    return (
        str(record.get("MessageType"))[:3] == "ua-" or isinstance(record.get("Payload"), dict) or "Messages" in record
    )


def _sample(name: str, field: Any, time: Any, is_good: bool, path: tuple[str, ...]) -> Sample:
    """A field is a bare value, a variant, or a data value, whose status is left out when good, and its value when
    not."""
    if isinstance(field, dict):
        time = field.get("SourceTimestamp") or field.get("ServerTimestamp") or time
        is_good &= is_good_status(field.get("StatusCode", field.get("Status", field if "Code" in field else None)))
        field = field.get("Value", field.get("Body"))
        field = field.get("Body", field.get("Value", field)) if isinstance(field, dict) else field
    return Sample(name, field, seconds_of(time, 1e-3), is_good, path)


def from_json(record: dict[str, Any], topic: str) -> Iterator[Decoded]:
    if record.get("MessageType", "ua-data") not in ("ua-data", "ua-keyframe", "ua-deltaframe"):
        return  # Metadata, or a sign of life.
    messages = record.get("Messages", record)
    for message in messages if isinstance(messages, list) else [messages]:
        if isinstance(message, dict) and message.get("MessageType") == "ua-keepalive":
            continue
        if not isinstance(message, dict) or not isinstance(payload := message.get("Payload", {}), dict):
            yield Rejected("malformed", "a message of OPC UA's PubSub needs an object as its Payload")
            continue
        writer = message.get("DataSetWriterName") or message.get("DataSetWriterId")
        path = tuple(str(own) for own in (record.get("PublisherId"), writer) if own is not None)
        status = message.get("Status")
        # A message is uncertain as soon as one of its fields is bad, and those then say so themselves.
        is_good = is_good_status(status) or any(
            isinstance(own, dict) and {"StatusCode", "Status"} & own.keys() for own in payload.values()
        )
        for name, field in payload.items():
            yield _sample(name, field, message.get("Timestamp"), is_good, path)
