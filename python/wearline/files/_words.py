"""Names and keywords, without the differences that people do not mean."""

import re
import unicodedata


def clean(text: str) -> str:
    """Without the differences that nobody can see."""
    if text.isascii():
        return " ".join(text.split())
    return " ".join(unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text)).split())


def folded(text: str) -> str:
    """For matching headers and keywords: "Cycle Time" is cycle_time."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", clean(text)).casefold().rstrip(".。"))


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text)))


FLAGS = dict.fromkeys(["true", "yes", "y", "x", "1", "wahr", "ja", "oui", "vrai", "sí", "si", "是"], True)
FLAGS |= dict.fromkeys(["false", "no", "n", "0", "falsch", "nein", "non", "faux", "否"], False)
