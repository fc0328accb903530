"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from wearline._base.errors import InputError

# What historians, spreadsheets and statistics programs put where they have no value.
MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "none", "nat", "-", "--", "–", "—", "?", "<na>"])

_SPACING = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_NUMERAL = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?")


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{2,3}})*\{group}\d{{3}})"
    return re.compile(rf"[+-]?(?:{whole}(?:\{decimal}\d*)?|\{decimal}\d+)(?:[eE][+-]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def _tidy(text: str) -> str:
    text = (text if text.isascii() else unicodedata.normalize("NFKC", text)).strip().replace("−", "-")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return _SPACING.sub("", text.removeprefix("'"))


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def is_numeral(text: str) -> bool:
    return any(parse_number(text, decimal) is not None for decimal in _GRAMMARS)


def parse_number(text: str, decimal: str) -> float | None:
    """None if the text is no number with this decimal mark. The other mark may group thousands."""
    text = _tidy(text)
    if not _GRAMMARS[decimal].fullmatch(text):
        return None
    return float(text.replace("," if decimal == "." else ".", "").replace(",", "."))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves: 0,5 and 1.234,5 prove the comma, while 1,234 proves nothing."""
    marks = set()
    for text in cells:
        if ("," in text or "." in text) and _NUMERAL.fullmatch(text := _tidy(text)):
            fitting = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def settle_decimal(
    texts: Sequence[str], given: str | None, suggested: str | None, others: Iterable[str], where: str
) -> str:
    """The decimal mark of a column's cells, from the user, the cells, or what the rest of the file shows."""
    marks = decimal_marks(texts)
    if len(marks) == 1 and not given:
        return marks.pop()
    if mark := given or suggested:
        return mark
    # A point is a decimal mark unless other cells show that the file also has decimal commas.
    doubted = ".," if "," in decimal_marks(others) else ","
    if unsure := next((text for text in texts if {*text} & {*doubted} and is_numeral(text)), None):
        raise InputError(
            f'{where}: the {"comma" if "," in unsure else "point"} in "{unsure}" may mark decimals or thousands; '
            "give --decimal , or --decimal ."
        )
    return "."
