"""Which readings a column of quality calls good. Historians disagree on the codes, and most of all on 0."""

import re
from collections.abc import Iterable

from wearline._base.errors import InputError, listing
from wearline.files._columns import Column, Columns
from wearline.files._numbers import is_missing
from wearline.files._vocabulary import stands_for_no_reading
from wearline.files._words import folded

_GOOD_WORDS = re.compile(r"good.*|ok|okay|valid|gut|normal|success|g|bon(ne)?|buen[ao]|好|良好")
_BAD_WORDS = re.compile(
    r"(bad|uncertain).*|nok|not_ok|invalid|schlecht|unsicher|suspect|substituted|unknown|b|u"
    r"|sensor_(fault|break)|mauvaise?|mal[ao]|坏"
)
_WONDERWARE_GOOD = (0, 133)  # The latter is the initial value of a query.


def is_quality_word(text: str) -> bool:
    word = folded(text)
    return bool(_GOOD_WORDS.fullmatch(word) or _BAD_WORDS.fullmatch(word)) or stands_for_no_reading(text)


def could_be_quality(column: Column) -> bool:
    """A column named "status" may as well tell of the machine, so its cells must show it."""
    if not re.search("(^|_)(status|state|flag)$", column.key) or "quality" in column.key:
        return True
    texts = set(column.sample)
    if column.key == "status" and ("192" in texts or _are_pi_codes({_code(text) or 0 for text in texts})):
        return True
    is_plain = column.key == "status" or any(re.match("good|bad|uncertain", folded(text)) for text in texts)
    return bool(texts) and is_plain and all(map(is_quality_word, texts))


def _are_pi_codes(codes: set[int]) -> bool:
    """0, or a system state's number negated."""
    return bool(codes) and max(codes) == 0 and -1000 < min(codes) < -1


def _code(text: str) -> int | None:
    if (flag := {"true": 1, "false": 0, "yes": 1, "no": 0, "wahr": 1, "falsch": 0}.get(folded(text))) is not None:
        return flag
    text = re.sub(r"^(\d+) ?\(.*\)$", r"\1", text)  # Like 192 (Good).
    try:
        return int(text, 16) if text.lower().startswith("0x") else int(float(text))
    except (ValueError, OverflowError):
        return None


class Quality:
    def __init__(self, columns: Columns, column: Column) -> None:
        self.column, self._place = column, f'{columns.name}: column "{column.title}"'
        self._given = set(map(folded, columns.options.good))
        keys = {own.key for own in columns}
        self._is_wonderware = column.key == "quality" and bool(
            keys & {"v_value", "quality_detail"} or {"tag_name", "date_time"} <= keys
        )
        self._codes: set[int] = set()
        self.see(column.sample)

    def see(self, texts: Iterable[str]) -> None:
        """The codes that occur show whose they are."""
        self._codes |= {code for text in set(texts) if (code := _code(text)) is not None}

    def is_good(self, text: str) -> bool:
        """Raises InputError where the codes leave it open."""
        word = folded(text)
        if is_missing(text):
            return True
        if self._given:
            return word in self._given
        if (code := _code(text)) is None:
            if not is_quality_word(text):
                raise InputError(f'{self._place}: cannot tell whether "{text}" is good; name the good ones with --good')
            return bool(_GOOD_WORDS.fullmatch(word))
        key, codes = self.column.key, self._codes
        if re.fullmatch(r"(is_?)?(questionable|bad|invalid)", key):
            return code == 0
        if re.fullmatch(r"(is_?)?(good|valid)|validity", key) or word.isalpha():
            return code == 1
        if _are_pi_codes(codes):
            return code == 0
        if key.replace("_", "") == "statuscode" or any(not 0 <= own < 2**30 for own in codes):  # OPC UA.
            return 0 <= code < 2**30
        if any(192 <= own < 256 or own == 128 for own in codes) or self.column.rank("quality") == 0:
            return 192 <= code < 256 or code == 128  # OPC DA's good codes, and WinCC's.
        if self._is_wonderware:
            return code in _WONDERWARE_GOOD
        if len(codes) == 1:  # Nobody exports only bad readings.
            return True
        raise InputError(
            f"{self._place}: cannot tell which of the codes {listing(sorted(codes))} are good; name them with --good"
        )
