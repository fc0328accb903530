"""Gateways' samples as rows, by the same tags, units and times as a table's cells."""

import math
from collections.abc import Iterator

from wearline._base.errors import InputError
from wearline.files._layout import TableHead
from wearline.files._signal_columns import EVENT_WORDS, Event
from wearline.files._tags import Tag
from wearline.files._units import SECONDS
from wearline.files._words import folded
from wearline.live._cells import STALE, Row, RowReader, StreamSettings, as_cell
from wearline.live._router import Role, Route
from wearline.live.gateways._sample import MAX_NAME, Decoded, Rejected, Sample

MOST_REMEMBERED = 100_000


class SampleReader:
    def __init__(self, settings: StreamSettings) -> None:
        self._settings, self._router = settings, settings.router
        self._cells = RowReader(TableHead(["time", "machine", "value"], 0, []), settings.without_columns(), ".")
        self._tags: dict[tuple[str, tuple[str, ...]], Tag] = {}
        self._unknown: set[Tag] = set()
        self._has_told_of_zone = False

    def tag_of(self, sample: Sample) -> Tag:
        """A sender's name for a machine counts, be that a device, a measurement or one of Telegraf's tags."""
        if (tag := self._tags.get(key := (sample.name, sample.path))) is None:
            machines, (measurement, _, field) = self._router.tags.machines, sample.name.partition(".")
            named = [own for own in sample.path if machines.get(own) is not None]
            if machines.get(sample.name) is not None and not named:
                tag = Tag(sample.name)
            elif len(named) == 1:
                tag = Tag(named[0], "/".join([*(own for own in sample.path if own != named[0]), sample.name]))
            else:
                tag = (
                    Tag(measurement, field)
                    if not sample.path and machines.get(measurement) is not None and "." not in field
                    else Tag(sample.full_name)
                )
            self._tags = self._tags if len(self._tags) < MOST_REMEMBERED else {}
            self._tags[key] = tag
        return tag

    def settle(self, samples: list[Sample]) -> None:
        """Events name no signal, and must not be taken for one."""
        self._router.settle_apart([self.tag_of(own) for own in samples if self._machine_of_event(own) is None])

    def _machine_of_event(self, sample: Sample) -> int | None:
        """For a tag like plant/Lathe/event, whose value is a word like repair."""
        if not isinstance(sample.value, str) or not sample.name.lower().endswith(("/event", ".event")):
            return None
        machines = self._router.tags.machines
        named = {machines.get(own) for own in (*sample.path, *sample.name[:-6].split("/"))} - {None}
        if len(named) == 1:
            return named.pop()
        route = self._router.route(Tag(sample.name[:-6])) if self._router.has_route(Tag(sample.name[:-6])) else None
        return route.owner if route and route.owner < len(machines.names) else None

    def route_of(self, sample: Sample) -> Route | None:
        if (machine := self._machine_of_event(sample)) is not None:
            return Route(Role.WEAR, machine)
        return self._router.route(self.tag_of(sample))

    def rows(self, decoded: list[Decoded]) -> Iterator[list[Row] | Rejected]:
        """Those of one message that have no time share the moment of its arrival."""
        samples = [own for own in decoded if isinstance(own, Sample) and len(own.full_name) <= MAX_NAME]
        self.settle(samples)
        stamp = self._settings.stamp()
        for own in decoded:
            try:
                if isinstance(own, Rejected):
                    yield own
                elif len(own.full_name) > MAX_NAME:
                    yield Rejected("oversized", f"a tag's name is longer than {MAX_NAME:,} characters")
                elif rows := self._rows(own, stamp):
                    yield rows
            except InputError as error:
                yield Rejected("malformed", str(error).removeprefix("the signals: "))
            except Rejected as rejected:
                yield rejected

    def _of_no_machine(self, tag: Tag) -> Rejected:
        """Most of a gateway's tags are of other things, so each is named only once."""
        is_new = tag not in self._unknown and len(self._unknown) < 20 and not self._router.tags.is_ignored(tag)
        self._unknown |= {tag} if is_new else set()
        return Rejected(
            "unknown_machine", f'no machine has the tag "{str(tag)[:200]}" as its signal', is_quiet=not is_new
        )

    def _rows(self, sample: Sample, stamp: float) -> list[Row]:
        if (route := self.route_of(sample)) is None:
            if sample.is_stale:
                return []
            raise self._of_no_machine(self.tag_of(sample))
        if sample.is_stale:
            self._settings.is_calendar = False
            return [(0.0, route.owner, math.nan, STALE)] if route.role is Role.WEAR else []
        if not sample.is_good or sample.value is None:
            raise Rejected(
                "bad_quality",
                f'"{sample.full_name}" has {"no value" if sample.is_good else "a quality that is not good"}',
            )
        if isinstance(sample.value, dict | list):
            raise Rejected("malformed", f'the value of "{sample.full_name}" is no single number')
        time, text = self._time(sample, route.owner, stamp), as_cell(sample.value)[:200]
        if (
            route.role is Role.WEAR
            and isinstance(sample.value, str)
            and (event := EVENT_WORDS.get(folded(text), Event.NONE))
        ):
            return [(time, route.owner, math.nan, event)]
        if sample.unit and route.role is Role.WEAR:
            self._cells.check_unit(route.owner, sample.unit[:40])
        return [self._cells.row_of(route, time, text)]

    def _time(self, sample: Sample, owner: int, stamp: float) -> float:
        settings = self._settings
        settings.is_stamped = sample.time is None
        if isinstance(sample.time, str):
            time = self._cells.time_of(sample.time[:80], owner)
            settings.is_calendar = self._cells.was_calendar
            is_local = (
                settings.is_calendar
                and not settings.options.timezone
                and sample.time[-1:].isdigit()
                and sample.time[-6:-5] not in "+-"
                and ":" in sample.time
            )
            if is_local and not self._has_told_of_zone:
                self._has_told_of_zone = True
                settings.report(
                    f'times like "{sample.time[:40]}" have no zone, and are taken as UTC; give the plant its timezone'
                )
            return time
        if settings.time_unit is None:
            raise Rejected("malformed", "its time is a date, so the plant needs a time_unit")
        settings.is_calendar = True
        return (stamp if sample.time is None else sample.time) / SECONDS[settings.time_unit]
