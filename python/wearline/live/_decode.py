"""From a message to its samples. The shape is recognised, unless a format is given."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from wearline._base.errors import InputError, check_choice
from wearline.files._columns import Columns
from wearline.files._layout import TableHead
from wearline.files._options import ReadOptions
from wearline.files._quality import Quality
from wearline.live._inbox import MAX_MESSAGE, OVERSIZED, Message
from wearline.live.gateways import _kepware, _pubsub, _telegraf, _topics
from wearline.live.gateways._sample import Decoded, Rejected, Sample
from wearline.live.gateways._sparkplug import NAMESPACE, Sparkplug

MAX_LINE, DEEPEST, MOST_KEYS = 65_536, 16, 2000
_BY_TOPIC = ("topic", "umh", "zigbee2mqtt", "tasmota", "number")
FORMATS = ("auto", "table", "telegraf", "influx", "kepware", "opcua", "sparkplug", *_BY_TOPIC)
_GATEWAYS = {
    "opcua": (_pubsub.is_pubsub, _pubsub.from_json),
    "telegraf": (_telegraf.is_telegraf, _telegraf.from_json),
    "kepware": (_kepware.is_kepware, _kepware.from_json),
}
_JSON = re.compile(r'\s*(\{|\[\s*[{\[\]\d"])')
_BARE = re.compile(r'"?([-+]?[\d.]+(,\d+)?([eE][-+]?\d+)?( ?[^\d\s,;=][^\s,;=]{0,15})?|[^\W\d][\w ]{0,30})"?')

# A row of a table is a line of CSV or a flat object, whose columns have roles. All else is samples or a refusal.
Piece = tuple[str, list[Decoded] | str | dict[str, Any]]  # With its shape's name.


def _is_too_deep(value: Any, room: int = DEEPEST) -> bool:
    inner = value.values() if isinstance(value, dict) else value
    return not room or any(_is_too_deep(own, room - 1) for own in inner if isinstance(own, dict | list))


def _parsed(text: str) -> Any:
    """Raises ValueError."""
    try:
        # A whole number of a million digits would take minutes.
        value = (
            json.loads(text, parse_int=float) if len(text) > 400 and re.search(r"\d{300}", text) else json.loads(text)
        )
    except RecursionError:
        value = None
    if value is None or (text.count("{") + text.count("[") > DEEPEST and _is_too_deep(value)):
        raise Rejected("oversized", f"it is nested over {DEEPEST} deep")
    return value


def _is_of_a_device(record: dict[str, Any]) -> bool:
    """A flat object that names no machine is no row of a table if it has such a time, or states in words."""
    words = (value for key, value in record.items() if isinstance(value, str) and not _topics.role_of(key))
    return "last_seen" in record or any(value.isalpha() for value in words)


class Decoder:
    def __init__(self, format: str, options: ReadOptions, is_row: Callable[[dict[str, Any]], bool]) -> None:
        """`is_row` tells whether a flat object names its machine itself, so that its topic is not needed."""
        self.format, self._options, self._is_row = check_choice("format", format, FORMATS), options, is_row
        self.sparkplug, self._qualities = Sparkplug(), dict[str, Quality]()

    def _is_good(self, key: str, value: Any) -> bool:
        """By the rules for a table's column of that name."""
        if key not in self._qualities:
            self._qualities = self._qualities if len(self._qualities) < 100 else {}
            columns = Columns("the signals", TableHead([key], 0, []), ReadOptions(good=self._options.good))
            self._qualities[key] = Quality(columns, next(iter(columns)))
        self._qualities[key].see([text := "" if value is None else str(value)[:80]])
        return self._qualities[key].is_good(text)

    def of_message(self, message: Message) -> Iterator[Piece]:
        if message.flags & OVERSIZED:
            yield "", [Rejected("oversized", f"it is longer than {MAX_MESSAGE:,} bytes")]
        elif message.topic.startswith(NAMESPACE) and self.format in ("auto", "sparkplug"):
            yield "sparkplug", list(self.sparkplug.decode(message.topic, message.payload))
        elif text := message.payload.decode(errors="replace").removeprefix("\ufeff").strip():
            # One JSON document may take several lines, or each line may be a reading.
            first, _, rest = text.partition("\n")
            is_document = _JSON.match(text) and not (first.rstrip().endswith(("}", "]")) and _JSON.match(rest))
            for line in [text] if is_document else text.split("\n"):
                yield from self.of_text(line, message.topic, MAX_MESSAGE if is_document else MAX_LINE)

    def of_text(self, line: str, topic: str = "", longest: int = MAX_LINE) -> Iterator[Piece]:
        text, asked = line.strip(), self.format
        if len(line) > longest:
            yield "", [Rejected("oversized", f"it is longer than {longest:,} bytes")]
        elif not text or text.startswith("#"):
            return
        elif _JSON.match(text) and asked not in ("influx", "sparkplug"):
            yield from self._of_json(text, topic)
        elif asked == "influx" or (asked in ("auto", "telegraf") and _telegraf.is_line_protocol(text)):
            yield "influx", list(_telegraf.from_line(text))
        elif topic and (asked in _BY_TOPIC or (asked == "auto" and _BARE.fullmatch(text))):
            yield "number", [Sample(topic, text.strip('"'))]
        elif asked in ("auto", "table"):
            yield "table", line
        else:
            yield "", [Rejected("malformed", f"it is not in the format {asked}")]

    def _of_json(self, text: str, topic: str) -> Iterator[Piece]:
        try:
            value = _parsed(text)
        except Rejected as rejected:
            value = [rejected]
        except ValueError:
            value = [Rejected("malformed", "it is neither a JSON object nor a row of CSV")]
        for record in value if isinstance(value, list) else [value]:
            if isinstance(record, Rejected):
                yield "", [record]
            elif not isinstance(record, dict):
                yield "", [Rejected("malformed", "an element of it is no JSON object")]
            elif not {"machines", "alerts", "counts"} <= record.keys():  # That is a monitor's own update.
                yield self._of_record(record, topic)

    def _of_record(self, record: dict[str, Any], topic: str) -> Piece:
        asked, is_flat = self.format, not any(isinstance(value, dict | list) for value in record.values())
        for name, (is_its, decode) in _GATEWAYS.items():
            if asked == name or (asked == "auto" and (not is_flat or "MessageType" in record) and is_its(record)):
                return name, list(decode(record, topic))
        if asked == "table" or (
            asked == "auto" and ((is_flat and not topic and not _is_of_a_device(record)) or self._is_row(record))
        ):
            if len(record) > MOST_KEYS or any(len(key) > 200 for key in record):
                return "", [Rejected("oversized", f"it has over {MOST_KEYS:,} keys, or one that is very long")]
            return "table", record
        try:
            return "topic", list(_topics.from_json(record, topic, self._is_good))
        except InputError as error:
            return "topic", [Rejected("malformed", str(error).removeprefix("the signals: "))]
