"""Bytes as text: what encoding they are in, and the same text in UTF-8."""

import codecs
import re
from collections.abc import Collection

from wearline._base.errors import DataWarning, InputError, warn

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_CODE_PAGES = ["cp1252", "cp1250", "gb18030", "cp932", "cp949", "big5", "cp1251"]
_COMMON_CHINESE = re.compile(rb"(?:[\x00-\x7f]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])*")
_COMMON_KOREAN = re.compile(rb"(?:[\x00-\x7f]|[\xa1-\xc8][\xa1-\xfe])*")
# Central European letters that the Western page shows as signs, lacks, or has only in other places of a word.
_CENTRAL = re.compile(
    rb"[\x8d\x8f\x9d]|[A-Za-z][\xa3\xa5\xaf\xb9\xbe\xbf\x9f]|[\xa3\xa5\xaf\xb9\xbe\xb3\x8c][a-z]|[a-z]{2}\xb3"
    rb"|\xf8[\xed\xe1\xec]|[a-z]\xec[a-z]|\xe8[k\xed]|\xf9[a-z]|[\xea\xb9]\xe6|\x9c[\xe6cln]"
)


def find_encoding(data: bytes, name: str, given: str | None = None, expected: Collection[str] = ()) -> str:
    """`expected` are words that the text is likely to hold, such as machines' names."""
    if marked := next((codec for mark, codec in _MARKS if data.startswith(mark)), given):
        return marked
    head = data[:1000]
    if head.count(0) > len(head) / 5:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if 0 in head:
        raise InputError(f"{name}: this is not a text file")
    if not (start := re.search(rb"[\x80-\xff]", b"" if data.isascii() else data)):
        return "utf-8"
    lines = data[data.rfind(b"\n", 0, start.start()) + 1 :][:200_000].splitlines()
    sample = b"\n".join([line for line in lines if not line.isascii()][:200])
    text = sample.decode(errors="replace")
    # A word or two of another encoding can be valid UTF-8 by chance.
    has_expected = any(not word.isascii() and word.casefold() in text.casefold() for word in expected)
    guess = None if has_expected else _page_with(sample, expected)
    if guess is None and sum(not character.isascii() for character in text) > 2 * text.count("\ufffd"):
        return "utf-8"  # Perhaps with a damaged byte, whose line the caller will name.
    guess = guess or _likeliest_page(sample)
    warn(f"{name}: the text is not UTF-8 and was read as {guess}; if names look wrong, give --encoding", DataWarning)
    return guess


def _page_with(sample: bytes, expected: Collection[str]) -> str | None:
    words = [word.casefold() for word in expected if not word.isascii()]
    found = {page: sum(word in sample.decode(page, "replace").casefold() for word in words) for page in _CODE_PAGES}
    return max(found, key=found.__getitem__) if any(found.values()) else None


def _likeliest_page(sample: bytes) -> str:
    words = b" ".join(dict.fromkeys(re.findall(rb"[^,;\t\n]*[\x80-\xff][^,;\t\n]*", sample)))
    if _COMMON_CHINESE.fullmatch(words):  # Usual Korean lies within it, but would leave a third of it unused.
        is_long = len(set(re.findall(rb"[\x80-\xff].", words))) > 7
        return "cp949" if is_long and _COMMON_KOREAN.fullmatch(words) else "gb18030"
    # European accents stand alone between plain letters, which statistics on a few words cannot tell.
    if _CENTRAL.search(words) and not re.search(rb"[\x80-\xff]{4}", words):
        return "cp1250"
    if not re.search(rb"[\x80-\xff]{3}", words):
        return "latin-1" if re.search(rb"[\x81\x90]", words) else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    if best and best.encoding == "cp949" and not _COMMON_KOREAN.fullmatch(words):
        return "gb18030"
    return best.encoding if best else "latin-1"


def to_utf8(data: bytes, name: str, encoding: str) -> bytes:
    """With no byte-order mark."""
    if encoding == "utf-8" and data.isascii():
        return data
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{name}: line {line} is not {encoding} text; name its encoding with --encoding") from None
    if "\0" in text[:1000]:
        raise InputError(f"{name}: this is not a text file")
    return text.removeprefix("\ufeff").encode(errors="replace")
