"""Sparkplug B: births give names, aliases and types, data may carry the alias alone, and deaths make metrics stale."""

from __future__ import annotations

import functools
import time as clock
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wearline._base.errors import counted
from wearline.live.gateways._sample import MAX_NAME, Decoded, Rejected, Sample

NAMESPACE = "spBv1.0/"
MOST_NODES, MOST_METRICS = 10_000, 200_000
ASK_EVERY = 10.0  # Seconds between two requests for one node's births.
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # By the number of the type.
_BOOLEAN, _GOOD = 11, 192

# The fields that are read, with their numbers and types. Texts are taken as bytes, which cannot be invalid.
_SCHEMA: dict[str, dict[str, tuple[int, str]]] = {
    "Payload": {"timestamp": (1, "uint64"), "metrics": (2, "Metric*"), "seq": (3, "uint64")},
    "Metric": {
        "name": (1, "bytes"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "Properties"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
        "string_value": (15, "bytes"),
        "template_value": (18, "Template"),
    },
    "Template": {"metrics": (2, "Metric*"), "is_definition": (5, "bool")},
    "Properties": {"keys": (1, "bytes*"), "values": (2, "Property*")},
    "Property": {"int_value": (3, "uint32"), "long_value": (4, "uint64")},
}


@functools.cache
def payload_class() -> Any:
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    file, kinds = (
        descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", package="sp"),
        descriptor_pb2.FieldDescriptorProto,
    )
    for name, fields in _SCHEMA.items():
        message = file.message_type.add(name=name)
        for key, (number, kind) in fields.items():
            own = message.field.add(
                name=key, number=number, label=kinds.LABEL_REPEATED if "*" in kind else kinds.LABEL_OPTIONAL
            )
            if (kind := kind.rstrip("*")) in _SCHEMA:
                own.type, own.type_name = kinds.TYPE_MESSAGE, f".sp.{kind}"
            else:
                own.type = getattr(kinds, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("sp.Payload"))


@dataclass
class Node:
    """What its births have said. It is part of the monitor's state, so its keys are texts."""

    seq: int | None = None
    session: int | None = None  # Its bdSeq.
    types: dict[str, dict[str, int]] = field(default_factory=dict)  # By device, which is empty for itself, and name.
    aliases: dict[str, str] = field(default_factory=dict)  # By device and alias: the name.


def _value(metric: Any, datatype: int) -> Any:
    if metric.is_null:
        return None
    for key, width in (("int_value", 32), ("long_value", 64)):
        if metric.HasField(key):
            if not (bits := min(_SIGNED_BITS.get(datatype, 0), width)):
                return getattr(metric, key)
            return (getattr(metric, key) + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)
    if metric.HasField("float_value"):
        return float(str(np.float32(metric.float_value)))  # The 5.6 that was meant, and not 5.599999904.
    if metric.HasField("string_value"):
        return metric.string_value.decode(errors="replace")
    return next((getattr(metric, key) for key in ("double_value", "boolean_value") if metric.HasField(key)), None)


def _is_good(metric: Any) -> bool:
    pairs = zip(metric.properties.keys, metric.properties.values, strict=False)
    return all((own.int_value or own.long_value) == _GOOD for key, own in pairs if key.lower() == b"quality")


def _session(payload: Any) -> int | None:
    return next((own.long_value or own.int_value for own in payload.metrics if own.name == b"bdSeq"), None)


class Sparkplug:
    def __init__(self) -> None:
        self._nodes: dict[str, Node] = {}
        self._asked: dict[str, float] = {}
        self._metrics = 0
        self.send: Callable[[str, bytes], bool] = lambda topic, payload: False  # Whether it may, and did.

    def stored(self) -> dict[str, Any]:
        return {name: vars(node) for name, node in self._nodes.items()}

    def restore(self, stored: dict[str, Any]) -> None:
        self._nodes = {name: Node(**own) for name, own in stored.items()}
        self._metrics = sum(len(names) for node in self._nodes.values() for names in node.types.values())

    def _ask_for_births(self, group: str, edge: str) -> str:
        """What was done, in words."""
        if clock.monotonic() < self._asked.get(f"{group}/{edge}", -np.inf) + ASK_EVERY:
            return "it has been asked for its births"
        payload = payload_class()(timestamp=round(1000 * clock.time()))
        payload.metrics.add(name=b"Node Control/Rebirth", datatype=_BOOLEAN, boolean_value=True)
        if not self.send(f"{NAMESPACE}{group}/NCMD/{edge}", payload.SerializeToString()):
            return "restart the node, or give --rebirth to let the monitor ask it for its births"
        self._asked[f"{group}/{edge}"] = clock.monotonic()
        return "it has been asked for its births"

    def decode(self, topic: str, data: bytes) -> Iterator[Decoded]:
        _, group, kind, edge, device, *rest = [*topic.split("/"), "", "", "", ""]
        if group == "STATE" or kind in ("NCMD", "DCMD"):
            return
        if (
            kind[:1] not in ("N", "D")
            or kind[1:] not in ("BIRTH", "DATA", "DEATH")
            or any(rest)
            or not edge
            or bool(device) != (kind[0] == "D")
            or {*topic} & {*"+#\0"}
            or len(topic) > MAX_NAME
        ):
            yield Rejected("malformed", "its topic is not like spBv1.0/group/DDATA/node/device")
            return
        try:
            from google.protobuf.message import DecodeError
        except ImportError:
            yield Rejected("malformed", "Sparkplug needs protobuf: install wearline[mqtt]")
            return
        try:
            payload = payload_class().FromString(data)
        except DecodeError:
            yield Rejected("malformed", "it is no payload of Sparkplug B")
            return
        if (name := f"{group}/{edge}") not in self._nodes and len(self._nodes) >= MOST_NODES:
            yield Rejected("oversized", f"there are over {MOST_NODES:,} Sparkplug nodes")
            return
        node = self._nodes.setdefault(name, Node())
        if kind != "NDEATH" and payload.HasField("seq"):
            # A number that comes twice is a message that was sent again.
            if kind != "NBIRTH" and node.seq is not None and 0 < (missed := (payload.seq - node.seq - 1) % 256) < 255:
                cause = (
                    f'{counted(missed, "message")} of the node "{name}" never came; {self._ask_for_births(group, edge)}'
                )
                yield Rejected("missed", cause, missed)
            node.seq = payload.seq % 256
        if kind.endswith("DEATH"):
            yield from self._deaths(node, (group, edge), device, payload)
            return
        if kind.endswith("BIRTH"):
            for gone in list(node.types) if kind == "NBIRTH" else [device]:
                self._metrics -= len(node.types.pop(gone, ()))
            node.aliases = {key: own for key, own in node.aliases.items() if key.rpartition("/")[0] in node.types}
            node.types[device], node.session = {}, _session(payload) if kind == "NBIRTH" else node.session
        found = list(
            self._samples(node, (group, edge), device, payload.metrics, payload.timestamp, kind.endswith("BIRTH"))
        )
        samples = [own for own in found if isinstance(own, Sample)]
        yield from sorted(samples, key=lambda own: own.time if isinstance(own.time, float) else np.inf)
        yield from (own for own in found if isinstance(own, Rejected))

    @staticmethod
    def _deaths(node: Node, path: tuple[str, str], device: str, payload: Any) -> Iterator[Sample]:
        """The will of an earlier connection may come after the next birth."""
        if not device and None not in (node.session, _session(payload)) and _session(payload) != node.session:
            return
        node.seq = node.seq if device else None
        for own in [device] if device else node.types:
            for name in node.types.get(own, ()):
                yield Sample(name, None, path=(*path, own) if own else path, is_stale=True)

    def _samples(
        self, node: Node, path: tuple[str, str], device: str, metrics: Any, time: int, is_birth: bool, prefix: str = ""
    ) -> Iterator[Decoded]:
        for metric in metrics:
            alias = f"{device}/{metric.alias}" if metric.HasField("alias") else ""
            name = prefix + metric.name.decode(errors="replace") if metric.name else node.aliases.get(alias)
            if name is None:
                yield Rejected(
                    "no_birth",
                    f'no birth of "{"/".join(path)}" has named the alias {metric.alias}; {self._ask_for_births(*path)}',
                )
                continue
            if (
                name == "bdSeq"
                or name.startswith("Node Control/")
                or len(name) > MAX_NAME
                or metric.template_value.is_definition
            ):
                continue
            if (is_birth or name not in node.types.get(device, ())) and self._metrics < MOST_METRICS:
                self._metrics += name not in node.types.setdefault(device, {})
                node.types[device][name] = metric.datatype
                node.aliases |= {alias: name} if alias and (is_birth or alias not in node.aliases) else {}
            if metric.HasField("template_value"):
                yield from self._samples(
                    node, path, device, metric.template_value.metrics, metric.timestamp or time, is_birth, f"{name}/"
                )
            elif metric.is_historical and not metric.timestamp:
                yield Rejected("late", f'"{name}" is historical, and has no time of its own')
            else:
                value = _value(metric, metric.datatype or node.types.get(device, {}).get(name, 0))
                moment = (metric.timestamp or time) / 1000 or None
                yield Sample(name, value, moment, _is_good(metric), (*path, device) if device else path)
