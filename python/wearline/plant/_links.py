"""The keys `feeds` and `needs`: machines' names, each with a share or a count."""

import contextlib
import math
import re
from collections.abc import Mapping
from typing import Any

from wearline._base.errors import check_number, check_whole
from wearline.files._numbers import parse_number
from wearline.files._words import clean
from wearline.plant._schema import Shares, shown

MOST_PARTS = 10**6  # In one cycle.


def as_shares(value: Any) -> Shares | None:
    if isinstance(value, str):
        value = [value]
    if isinstance(value, list | tuple):
        if len(set(map(str, value))) < len(value):
            raise ValueError(f"feeds is {shown(value)}; it must name each machine once")
        value = {str(name): 1 / len(value) for name in value}
    if not isinstance(value, Mapping):
        raise ValueError(f"feeds is {shown(value)}; it must be a list of machines, or a table of their shares")
    shares = {str(name): check_number(f'the share of "{name}" in feeds', share) for name, share in value.items()}
    if shares and abs((total := math.fsum(shares.values())) - 1) > 1e-6:
        raise ValueError(f"the shares in feeds sum to {total:.7g}; they must sum to 1")
    return Shares(shares) if shares else None


def links_from_text(text: str) -> list[str] | dict[str, float | None]:
    """From "V5; V6" or "V5: 0.4; V6: 0.6". Raises ValueError."""
    separator = ","
    if ";" in text:
        separator = ";"
    elif re.search("[:=]", text):
        separator = r",(?!\d+\s*(?:[,}]|$))"  # A comma between digits is a share's decimal mark.
    items = [re.split(r"[:=](?=[^:=]*$)", item) for item in re.split(separator, text.strip("{}[] ")) if item.strip()]
    if all(len(item) == 1 for item in items):
        return [clean(name) for (name,) in items]
    shares = {clean(name): parse_number(share, "," if "," in share else ".") for name, share in items}
    if None in shares.values() or len(shares) < len(items):
        raise ValueError(text)
    return shares


def links_as_text(links: Mapping[str, float]) -> str | None:
    """None if a name would not survive it."""
    if any(re.search(r'[;:=,{}\[\]"]', name) for name in links):
        return None
    return "; ".join(f"{name}: {share!r}" for name, share in links.items())


def as_needs(value: Any) -> Shares | None:
    """A list means one of each."""
    if isinstance(value, str) and re.search("[:;]", value):
        with contextlib.suppress(ValueError):
            value = links_from_text(value)
    if isinstance(value, str | list | tuple):
        names = [value] if isinstance(value, str) else list(map(str, value))
        value = {name: names.count(name) for name in names}
    if not isinstance(value, Mapping):
        raise ValueError(f"needs is {shown(value)}; it must be a table like {{ Frame = 1, Wheel = 2 }}")
    counts = {str(name): check_whole(f'the count of "{name}" in needs', n, 1, MOST_PARTS) for name, n in value.items()}
    return Shares(counts) if counts else None
