"""Which of a historian's tags is the wear signal of which machine."""

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from wearline._base.errors import InputError, listing, suggest
from wearline.files._channels import Channel, Unnamed
from wearline.files._columns import key_of
from wearline.files._options import ReadOptions
from wearline.files._words import folded

_VALUE_SUFFIX = re.compile(r"_(pv|cv|f_cv|val|value|present_value)_$")


class Names:
    """Finds machines by name. Letter case counts only where two names differ in nothing else."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._exact = {name: i for i, name in enumerate(names)}
        self._loose: dict[str, int | None] = {}

    def get(self, name: str) -> int | None:
        if name in self._exact:
            return self._exact[name]
        if not self._loose:
            for i, own in enumerate(self.names):
                key = folded(own)
                self._loose[key] = None if key in self._loose else i
        return self._loose.get(folded(name))

    def unknown(self, name: str) -> str:
        return f'the plant has no machine "{name}"; {suggest(name, self.names, "machines")}'


class Tag(NamedTuple):
    """A series of readings."""

    name: str  # A machine's name, or a whole path.
    field: str = ""  # What is measured, where a column of its own says so.

    def __str__(self) -> str:
        return f"{self.name}.{self.field}" if self.field else self.name


def _words(text: str) -> str:
    """With a mark at both ends of each, so that a search finds only whole ones."""
    return f"_{key_of(text)}_"


class RivalTags(InputError):
    def __init__(self, message: str, tags: Sequence[Tag] = ()) -> None:
        super().__init__(message)
        self.tags = tags


class Tags:
    """A machine's `signal` is a tag's whole name, or an end of it that only one tag has. Without that key its tag is
    its own name, or else the only one that holds its name."""

    def __init__(
        self,
        names: Sequence[str],
        signals: Sequence[str | None],
        options: ReadOptions,
        watched: Sequence[bool] = (),
        channels: Sequence[Channel] = (),
        unnamed: Unnamed | None = None,
    ) -> None:
        """The `channels` are owners too, numbered after the machines."""
        self.machines, self._signals, self.channels, self.unnamed = Names(names), signals, channels, unnamed
        self._by_sensor: dict[str, dict[int, int]] = {}
        for k, channel in enumerate(channels):
            self._by_sensor.setdefault(_words(channel.name), {})[channel.machine] = len(names) + k
        self._watched = watched or [True] * len(names)
        self._ignored = set(map(folded, options.ignore))
        self._owners: dict[Tag, int | None] = {}
        self._taken: dict[int, Tag] = {}

    @property
    def owner_names(self) -> list[str]:
        names = list(self.machines.names)
        return names + [f"{names[own.machine]}.{own.name}" for own in self.channels]

    def is_sensor(self, name: str) -> bool:
        """Whether some machine has a sensor of this name, among several."""
        return _words(name) in self._by_sensor

    def labels_of(self, owner: int) -> tuple[str, ...]:
        number = owner - len(self.machines.names)
        return self.channels[number].heading.labels if number >= 0 else ()

    def _channel_of(self, tag: Tag) -> int | None:
        """Its tag ends with the sensor's name, after the machine's or its `signal`. A sensor of only one machine
        needs neither."""
        words = _words(str(tag))
        for own in dict.fromkeys([words, _VALUE_SUFFIX.sub("_", words)]):
            for start in (i for i, mark in enumerate(own[:-1]) if mark == "_" and own[i:] in self._by_sensor):
                owners, before = self._by_sensor[own[start:]], own[: start + 1]
                if (named := self.machines.get(tag.name)) is not None and tag.field:
                    found = [named] if named in owners else []
                elif before == "_":
                    found = list(owners)
                else:
                    found = [
                        m
                        for m in owners
                        if (_words(signal) in before if (signal := self._signals[m]) else self._names_only(m, before))
                    ]
                if len(found) == 1:
                    return owners[found[0]]
        return None

    def is_ignored(self, tag: Tag) -> bool:
        return bool(self._ignored) and bool(self._ignored & {folded(text) for text in (*tag, str(tag)) if text})

    def mentions_a_machine(self, text: str) -> bool:
        words = _words(text)
        return any(_words(name) in words for name in self.machines.names[:1000])

    def common_signal(self) -> str | None:
        """The `signal` that all machines have, if they have one."""
        signals = {signal for signal, is_watched in zip(self._signals, self._watched, strict=False) if is_watched}
        return signals.pop() if len(signals) == 1 else None

    def owner(self, tag: Tag) -> int | None:
        """None for a tag of something else. Raises InputError for a second tag that claims a machine."""
        if tag not in self._owners:
            self.settle([tag], may_guess=False)
        return self._owners[tag]

    def settle(self, tags: Iterable[Tag], *, may_guess: bool) -> list[str]:
        """Decide for tags that are seen together, and return the guesses in words."""
        new = [tag for tag in dict.fromkeys(tags) if tag not in self._owners]
        if len(self._owners) > 100_000:  # A stream of ever new tags.
            self._owners = {tag: owner for tag, owner in self._owners.items() if owner is not None}
        owners: dict[Tag, int | None] = dict.fromkeys(new)
        claims: dict[int, list[Tag]] = {}
        others = []
        for tag in (tag for tag in new if not self.is_ignored(tag)):
            named = self.machines.get(tag.name)
            if self.channels and (named is None or tag.field) and (channel := self._channel_of(tag)) is not None:
                if (other := self._taken.setdefault(channel, tag)) != tag and _words(str(other)) != _words(str(tag)):
                    raise RivalTags(
                        f'both "{other}" and "{tag}" could be "{self.owner_names[channel]}"; leave one out with '
                        "--ignore",
                        [tag],
                    )
                owners[tag] = channel
            elif named is not None and not tag.field:
                owners[tag] = named
            elif named is not None and not self._signals[named] and not self.has_several(named):
                claims.setdefault(named, []).append(tag)
            else:
                others.append(tag)
        words = {tag: _words(str(tag)) for tag in others}
        heard = {*owners.values(), *self._owners.values(), *claims}
        guesses = []
        for machine, (name, signal) in enumerate(
            zip(self.machines.names, self._signals, strict=True) if others else ()
        ):
            if self.has_several(machine):
                continue
            if signal:
                found = self._with_signal(machine, words)
            elif may_guess and machine not in heard and self._watched[machine]:
                found = [tag for tag in others if self._names_only(machine, words[tag])]
                guesses += (
                    [f'took "{found[0]}" as the signal of "{name}"; say so with signal = "{found[0]}"'] if found else []
                )
            else:
                continue
            claims |= {machine: found} if found else {}
        for machine, found in claims.items():
            rivals = list(dict.fromkeys([*found, *([self._taken[machine]] if machine in self._taken else [])]))
            if len(rivals) > 1 and not self._watched[machine]:
                continue
            if len(rivals) > 1:
                raise RivalTags(
                    f'more than one tag could be the signal of "{self.machines.names[machine]}": {listing(rivals)}; '
                    f'choose in the plant, as with signal = "{rivals[0]}"',
                    rivals,
                )
            if owners[found[0]] is not None:
                raise RivalTags(
                    f'the tag "{found[0]}" is the signal of more than one machine; give each its own', found
                )
            owners[found[0]], self._taken[machine] = machine, found[0]
        self._owners |= owners
        return guesses

    def has_several(self, machine: int) -> bool:
        """Sensors."""
        return any(machine in owners for owners in self._by_sensor.values())

    def _names_only(self, machine: int, words: str) -> bool:
        """Whether a tag holds this machine's name, and not merely as a part of another's."""
        own = _words(self.machines.names[machine])
        if own == "__" or own not in words or re.search(re.escape(own) + r"\d+_", words):
            return False
        return not any(own in other != own and other in words for other in map(_words, self.machines.names))

    def _with_signal(self, machine: int, words: dict[Tag, str]) -> list[Tag]:
        signal = str(self._signals[machine])
        if whole := [tag for tag in words if str(tag) == signal]:
            return whole
        found = [tag for tag, own in words.items() if own.endswith(_words(signal))]
        found = found or [tag for tag, own in words.items() if _VALUE_SUFFIX.sub("_", own).endswith(_words(signal))]
        found = [tag for tag in found if self.machines.get(tag.name) in (None, machine)]
        own = [tag for tag in found if self._names_only(machine, words[tag])]
        return own if own or self._signals.count(signal) > 1 else found

    def is_misspelt(self, tag: Tag) -> bool:
        """Whether it is nearly a machine's name. A sister's number, or a longer name, is no slip."""
        name = folded(tag.name)
        for near in difflib.get_close_matches(name, map(folded, self.machines.names), cutoff=0.8):
            is_sister = re.sub(r"[\d_]|(?<=_)[a-z]$", "", near) == re.sub(r"[\d_]|(?<=_)[a-z]$", "", name)
            if not is_sister and near not in name and not self.is_ignored(tag):
                return self.machines.get(tag.name) is None
        return False


class EveryTag(Tags):
    """With no plant to go by, each tag is a machine of its own."""

    def __init__(self, options: ReadOptions) -> None:
        self._names: list[str] = []
        super().__init__(self._names, [], options)

    def settle(self, tags: Iterable[Tag], *, may_guess: bool) -> list[str]:
        for tag in [tag for tag in dict.fromkeys(tags) if tag not in self._owners]:
            self._owners[tag] = None if self.is_ignored(tag) else len(self._names)
            self._names.append(str(tag))
        return []
