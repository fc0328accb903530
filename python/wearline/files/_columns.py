"""The columns of a table: what each is called and holds, and the role that it is given."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from wearline._base.errors import InputError, listing, suggest
from wearline.files._layout import TableHead, kind_of_cell
from wearline.files._numbers import is_missing
from wearline.files._options import ReadOptions
from wearline.files._units import seconds_among, seconds_in, seconds_per
from wearline.files._vocabulary import HOUSEKEEPING, REMARK, ROLES
from wearline.files._words import clean, folded, without_accents

ColumnChoice = str | int  # A name, or a position from 1; -1 is the last.

_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*")
_LAST_WORDS = re.compile(
    r"(.+?)(?:\s*/\s*|,\s*|[ _]in[ _]|[ _-])([^\W\d_]+|%|\w*/\w+|(?:\w+[ _])?per[ _]\w+)\.?", re.IGNORECASE
)


def key_of(text: str) -> str:
    """ "machineID" and "Machine-ID" are both machine_id."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", "_", unicodedata.normalize("NFKC", text))
    return re.sub(r"[\W_]+", "_", apart.casefold()).strip("_")


def _name_and_unit(title: str) -> tuple[str, str | None]:
    title = unicodedata.normalize("NFKC", title)
    if (match := _BRACKETS.fullmatch(title)) and match[1]:
        return match[1], match[2].strip() or None
    if title.endswith("%") and len(title) > 1:
        return title[:-1].strip(" _,"), "%"
    if match := _LAST_WORDS.fullmatch(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]+$)", "_", title)):
        unit = match[2]
        is_time = seconds_in(unit) and unit.lower() not in ("m", "w", "y", "day", "year", "hour", "week")
        if is_time or seconds_per(unit) or unit.lower() in ("kw", "pct", "percent", "pcs"):
            return match[1], unit
    return title, None


@dataclass(eq=False)
class Column:
    index: int  # Among the file's cells.
    position: int  # As people count: from 1, without blank columns.
    header: str
    sample: list[str]  # Its first cells that are not blank.
    stated_unit: str | None = None  # From a row of units, or from an option.
    role: str | None = None
    read_as: str | None = None  # How its cells were understood, in words.
    left_out: str | None = None  # Why, where that needs no warning.

    def __post_init__(self) -> None:
        self.name, own_unit = _name_and_unit(self.header)
        self.key, self.unit = key_of(self.name), self.stated_unit or own_unit

    @property
    def title(self) -> str:
        return self.header or f"column {self.position}"

    @functools.cached_property
    def holds(self) -> str:
        """Which most of its cells are: numbers, dates, durations (times of day too), words; or nothing."""
        kinds = [kind_of_cell(text) for text in self.sample[:60] + self.sample[60::10]]
        kinds = [kind for kind in kinds if kind != "nothing"]
        return max(kinds, key=kinds.count, default="nothing")

    @property
    def is_remark(self) -> bool:
        return bool(REMARK.fullmatch(self.key))

    def rank(self, role: str) -> int | None:
        """How well its header names the role: 0 is best, and None not at all."""
        keys = {self.key, key_of(self.header), self.key.replace("_", ""), without_accents(self.key)}
        return next((i for i, pattern in enumerate(ROLES[role]) if any(re.fullmatch(pattern, k) for k in keys)), None)

    @property
    def seconds(self) -> float | None:
        """In the unit of time that its header states, if any."""
        if self.unit:
            return seconds_in(self.unit) or seconds_among(self.unit) or seconds_among(self.key)
        return 60 if self.key in ("time_m", "t_m", "duration_m") else seconds_among(self.key)

    @property
    def counts_rows(self) -> bool:
        """Whether it is a row's number or a like key, and so measures nothing."""
        return bool(HOUSEKEEPING.fullmatch(self.key)) and all(text.isdecimal() for text in self.sample)


def holding(*kinds: str) -> Callable[[Column], bool]:
    """A column that is blank so far may turn out to hold anything."""
    return lambda column: column.holds in (*kinds, "nothing")


def _name_the_same(one: Column, other: Column) -> bool:
    """As a machine's number and its name do."""
    pairs = set(zip(one.sample, other.sample, strict=False))
    return len(one.sample) == len(other.sample) and 1 < len(pairs) == len(set(one.sample)) == len(set(other.sample))


class Columns:
    """A table's columns, to which a reader gives roles one by one. The user's options go before any guess."""

    def __init__(self, name: str, layout: TableHead, options: ReadOptions) -> None:
        self.name, self.options = name, options
        self._all: list[Column] = []
        for i, header in enumerate(map(clean, layout.names)):
            sample = [row[i] for row in layout.sample if not is_missing(row[i])]
            if header or sample:
                unit = layout.units[i].strip("[]() -") if layout.units else ""
                self._all.append(Column(i, len(self._all) + 1, header, sample, unit or None))
        for given, unit in (options.units or {}).items():
            self.named(given).unit = unit
        ignored = set(map(folded, options.ignore))
        for column in self._all:
            if folded(column.header) in ignored or folded(column.name) in ignored:
                column.left_out = "by --ignore"
        self._chosen: dict[str, Column] = {}

    def __iter__(self) -> Iterator[Column]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __str__(self) -> str:
        return "the columns are " + ", ".join(f'{c.position} "{c.header}"' for c in self._all[:40])

    def expect(self, roles: Sequence[str], **given: ColumnChoice | None) -> None:
        """Say which roles this kind of table has, and set aside the columns that the user chose for them."""
        chosen = {key_of(role): column for role, column in (self.options.columns or {}).items()}
        for role, column in (chosen | {role: own for role, own in given.items() if own is not None}).items():
            if role not in roles:
                raise InputError(
                    f'{self.name}: this kind of table has no role "{role}"; {suggest(role, roles, "roles")}'
                )
            if (found := self.named(column)) in self._chosen.values():
                raise InputError(f'{self.name}: "{found.title}" has two roles; they must be different columns; {self}')
            self._chosen[role], found.role = found, role

    def is_chosen(self, role: str) -> bool:
        return role in self._chosen

    def named(self, given: ColumnChoice) -> Column:
        for same in (clean, folded) if isinstance(given, str) else ():
            found = [c for c in self._all if same(c.header) == same(str(given))]
            if len(found := found or [c for c in self._all if same(c.name) == same(str(given))]) > 1:
                raise InputError(f'{self.name}: more than one column is "{given}"; give its position: {self}')
            if found:
                return found[0]
        if not re.fullmatch(r"-?\d+", str(given)):
            hint = suggest(str(given), [c.header for c in self._all], "columns")
            raise InputError(f'{self.name}: there is no column "{given}"; {hint}')
        if not 0 < abs(position := int(given)) <= len(self._all):
            raise InputError(f"{self.name}: there is no column {position}; they count from 1: {self}")
        return self._all[position - 1 if position > 0 else position]

    def free(self, accept: Callable[[Column], bool] = lambda column: True) -> list[Column]:
        """Those with no role yet, but for remarks."""
        return [c for c in self._all if not (c.role or c.left_out or c.is_remark) and accept(c)]

    def candidates(self, role: str, accept: Callable[[Column], bool] = lambda column: True) -> list[Column]:
        """The free columns whose headers name the role best."""
        if role in self._chosen:
            return [self._chosen[role]]
        ranks = {column: rank for column in self.free(accept) if (rank := column.rank(role)) is not None}
        return [column for column, rank in ranks.items() if rank == min(ranks.values())]

    def assign(self, role: str, accept: Callable[[Column], bool] = lambda column: True) -> Column | None:
        return self.give(role, self.candidates(role, accept))

    def give(self, role: str, rivals: Iterable[Column]) -> Column | None:
        """Rivals that differ are refused: either could be meant."""
        if not (columns := list(rivals)):
            return None
        if role in ("machine", "unit") and all(_name_the_same(column, columns[0]) for column in columns):
            columns = [max(columns, key=lambda column: column.holds == "words")]
        if any(column.sample != columns[0].sample for column in columns):
            raise InputError(
                f"{self.name}: more than one column could be the {role}: {listing(c.title for c in columns)}; choose "
                f"with --column {role}=NAME, or by position: {self}"
            )
        columns[0].role = role
        return columns[0]

    def lacks(self, role: str, option: str | None = None) -> InputError:
        option = option or f"--column {role}=NAME"
        return InputError(f"{self.name}: cannot tell which column is the {role}; give {option}: {self}")

    def unused(self, is_filled: Callable[[Column], bool] = lambda column: False) -> list[Column]:
        """The columns that a user might have expected to count. `is_filled` tells of those that begin blank."""
        return [
            column
            for column in self.free()
            if not (HOUSEKEEPING.fullmatch(column.key) and (column.header or column.position == 1))
            and (column.sample or is_filled(column))
        ]
