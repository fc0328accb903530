"""Tables of signals as readings: tall, with a row for each, or wide, with a column for each signal."""

from collections.abc import Callable

import numpy as np

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.errors import DataWarning, InputError, counted, listing, warn
from wearline.files._channels import column_values
from wearline.files._clock_columns import holds_clocks
from wearline.files._clocks import DAY
from wearline.files._columns import Column
from wearline.files._numbers import is_missing
from wearline.files._quality import Quality
from wearline.files._readings import Events, Readings, WideColumn, read_long, read_wide, wrong_times
from wearline.files._signal_columns import EVENT_WORDS, SIGNAL_EVENTS, Event, Series, Tall, signal_columns
from wearline.files._table import InputTable, Labels
from wearline.files._tags import Tag, Tags
from wearline.files._times import Style, TimeFormat
from wearline.files._units import SECONDS
from wearline.files._words import folded


def read_signals(table: InputTable, tags: Tags, time_unit: str | None) -> Readings:
    shape = signal_columns(table.columns, tags, time_unit is not None)
    readings = (
        _read_tall(table, shape, tags, time_unit)
        if isinstance(shape, Tall)
        else _read_wide(table, shape, tags, time_unit)
    )
    table.mention_unused_columns()
    if table.rows_in_file and not len(readings):
        warn(f"{table.name}: there are no readings that can be used", DataWarning)
    if bare := {own.machine for own in tags.channels} & set(
        readings.owner[~np.isnan(readings.value)].tolist() if tags.channels else ()
    ):
        names = listing(tags.machines.names[m] for m in sorted(bare))
        warn(f"{table.name}: skipped the values of {names} that name none of its model's sensors", DataWarning)
    return readings.by_machine(len(tags.machines.names), tags.channels)


def _owners(table: InputTable, found: list[Tag], tags: Tags, where: Callable[[int], str]) -> list[int | None]:
    """Each tag's machine. `where` gives a tag's place in the file."""
    try:
        guesses = tags.settle(found, may_guess=True)
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    for guess in guesses:
        warn(f"{table.name}: {guess}", DataWarning)
    owners = list(map(tags.owner, found))
    heard = {owner for owner in owners if owner is not None}
    for i, (tag, owner) in enumerate(zip(found, owners, strict=True)):
        if owner is None and not tags.is_ignored(tag) and (not heard or (len(found) < 200 and tags.is_misspelt(tag))):
            raise InputError(
                f'{where(i)}: {tags.machines.unknown(str(tag))} (name a machine\'s tag with signal = "{tag}" in the '
                "plant, or leave this one out with --ignore)"
            )
    return owners


def bad_quality(table: InputTable, quality: Quality) -> Bools:
    labels = table.labels(quality.column)
    quality.see(labels.names)
    return labels.where(lambda text: not quality.is_good(text))


def _check_midnight(table: InputTable, time: TimeFormat, times: Floats, unit: str | None, owners: Ints | None) -> None:
    """Times of day with no date would put the morning's readings before those of the evening before."""
    if time.style is not Style.DURATIONS or not unit or not holds_clocks(time.columns[0]):
        return
    owners = np.zeros(len(times), np.intp) if owners is None else owners
    order = np.argsort(owners, kind="stable")
    steps = np.diff(times[order]) * SECONDS[unit] * (np.diff(owners[order]) == 0)
    steps *= -1 if np.sum(steps < 0) > np.sum(steps > 0) else 1
    if (falls := steps < -DAY / 2).any() and np.nanmax(times) * SECONDS[unit] <= DAY:
        raise InputError(
            f"{table.where(int(order[falls.argmax() + 1]))}: the times of day pass midnight, but have no date; add a "
            "column of dates, or name it with --column date=NAME"
        )


def _read_tall(table: InputTable, shape: Tall, tags: Tags, time_unit: str | None) -> Readings:
    if shape.value is None and not shape.sensors and (shape.event is None or table.columns.unused()):
        raise table.columns.lacks("value")
    table.load([shape.machine, shape.event, *shape.fields, shape.value_unit], may_be_empty=True)
    names = table.labels(shape.machine).filled_down()
    series, found = names, [Tag(name) for name in names.names]
    if shape.fields:
        fields = table.joined_labels(shape.fields, lambda cells: ".".join(cells) if cells[-1] else "")
        size = len(fields.names) + 1
        pairs, codes = np.unique(names.codes * size + fields.codes + 1, return_inverse=True)
        found = [
            Tag(names.names[pair // size], ["", *fields.names][pair % size]) for pair in pairs.tolist() if pair >= 0
        ]
        series = Labels(np.maximum(codes - np.count_nonzero(pairs < 0), -1), list(map(str, found)))
    machines = _owners(table, found, tags, lambda code: table.where(series.first_row(code)))
    owners = np.array([*(-2 if own is None else own for own in machines), -1], np.intp)[series.codes]
    series = names = Labels(owners[:0], [])  # They are as long as the file.
    if others := [tag for tag, owner in zip(found, machines, strict=True) if owner is None]:
        table.drop(owners == -2, f"of {counted(len(others), 'tag')} of no machine: {listing(others, 6)}")
        owners = owners[owners != -2]
    for quality in shape.qualities:
        is_bad = bad_quality(table, quality)
        table.drop(is_bad, "of bad quality")
        owners = owners[~is_bad]
    if shape.value_unit:
        table.check_one_unit(table.labels(shape.value_unit), owners)
    values = np.full(len(table), np.nan) if shape.value is None else table.readings(shape.value, owners)
    events = None if shape.event is None else read_event_column(table, shape.event)
    times = table.times(shape.time, time_unit, owners)
    _check_midnight(table, shape.time, times, time_unit, owners)
    wrong = wrong_times(table, shape.time, times, time_unit)
    if not shape.sensors:
        return read_long(table, owners, tags.owner_names, times, values, events, wrong)
    parts = [_read_sensor(table, column, tags, owners, times, wrong) for column in shape.sensors]
    is_bare = np.isnan(values) if events is None else np.isnan(values) & (events == 0)
    parts.append(
        read_long(table, owners, tags.owner_names, times, values, events, is_bare if wrong is None else is_bare | wrong)
    )
    return Readings.joined(parts)


def _read_sensor(
    table: InputTable, column: Column, tags: Tags, machines: Ints, times: Floats, wrong: Bools | None
) -> Readings:
    """A column of a tall table that holds one sensor of every machine that has it."""
    channels = [
        tags.owner(Tag(name, column.title)) if tags.has_several(m) else None
        for m, name in enumerate(tags.machines.names)
    ]
    labels = next((tags.labels_of(own) for own in channels if own is not None), ())
    owners = np.array([*(-2 if own is None else own for own in channels), -1], np.intp)[machines]
    values = column_values(table, column, labels)
    table.skipped((owners == -2) & ~np.isnan(values), f'of "{column.title}" of machines without that sensor', "cell")
    is_unused = np.isnan(values) | (owners == -2)
    return read_long(
        table, owners, tags.owner_names, times, values, None, is_unused if wrong is None else is_unused | wrong
    )


def _read_wide(table: InputTable, every: list[Series], tags: Tags, time_unit: str | None) -> Readings:
    if not every:
        raise InputError(f"{table.name}: signals need the columns time, machine and value, or time and one per machine")
    machines = _owners(
        table, [own.tag for own in every], tags, lambda i: f'{table.name}: column "{every[i].column.title}"'
    )
    used = {owner: own for own, owner in zip(every, machines, strict=True) if owner is not None}
    if len(used) < len(machines) - machines.count(None):
        twice = next(
            own for own, owner in zip(every, machines, strict=True) if owner is not None and used[owner] is not own
        )
        raise InputError(f'{table.name}: column "{twice.column.title}": this machine has two columns')
    if not used:
        raise InputError(f"{table.name}: there are no readings, as every signal is ignored")
    table.load(may_be_empty=True)
    columns, wrong, names = [], [], tags.owner_names
    times: dict[Column, tuple[Floats, Bools | None]] = {}
    for owner, own in used.items():
        own.column.role, own.column.read_as = "signal", f'of "{names[owner]}"'
        values = column_values(table, own.column, tags.labels_of(owner))
        if own.quality and (is_bad := bad_quality(table, own.quality) & ~np.isnan(values)).any():
            table.skipped(is_bad, f'of "{own.column.title}" of bad quality', "cell")
            values = np.where(is_bad, np.nan, values)
        if (key := own.time.columns[0]) not in times:
            read = table.times(own.time, time_unit)
            _check_midnight(table, own.time, read, time_unit, None)
            times[key] = read, wrong_times(table, own.time, read, time_unit)
        columns.append(WideColumn(owner, times[key][0], values))
        wrong.append(times[key][1])
    return read_wide(table, columns, names, wrong)


def read_event_column(table: InputTable, column: Column) -> Events:
    labels = table.labels(column)
    for code, name in enumerate(labels.names):
        if folded(name) not in EVENT_WORDS and not is_missing(name):
            raise InputError(
                f'{table.where(labels.first_row(code))}: the event is "{name}"; it must be blank or one of '
                f"{listing(SIGNAL_EVENTS)}, unless the column is left out with --ignore"
            )
    kinds = [EVENT_WORDS.get(folded(name), Event.NONE) for name in labels.names]
    return np.array([*kinds, Event.NONE], dtype=np.int8)[labels.codes]
