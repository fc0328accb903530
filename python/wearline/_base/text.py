"""Results for people: in a terminal, as a string and as HTML."""

import html
import io
import re
import sys
from collections.abc import Iterable
from typing import Any

import rich.box
import rich.console
import rich.table
from rich.text import Text

from wearline._base.blocks import Block, Percent, TextTable, Verbatim
from wearline._base.estimates import number

# Control and direction characters in a name could move the cursor or reorder what is shown.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


_PLAIN = str.maketrans({"─": "-", "±": "+/-", "…": "...", "→": "->", "×": "x", "−": "-", "–": "-", "’": "'", "·": "*"})


def for_stream(text: str, stream: Any) -> str:
    """In the signs that a stream's encoding has."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeError:
        return (
            "".join(sign if sign.encode(encoding, "ignore") else sign.translate(_PLAIN) for sign in text)
            .encode(encoding, "backslashreplace")
            .decode(encoding)
        )
    return text


def _shown(text: str) -> Text:
    return Text(for_stream(text, sys.stdout))


def cell(value: Any) -> str:
    if isinstance(value, Percent):
        return "-" if value.share is None else f"{value.share + 0.0:.1%}"
    if isinstance(value, str):
        return printable(value)
    return f"{value:,}" if isinstance(value, int) else number(value)


def _text_columns(table: TextTable) -> list[bool]:
    return [all(isinstance(row[i], str) for row in table.rows) for i in range(len(table.header))]


def rich_table(table: TextTable) -> rich.table.Table:
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for title, is_text in zip(table.header, _text_columns(table), strict=True):
        shown.add_column(_shown(printable(title)), justify="left" if is_text else "right", overflow="fold")
    for row in table.rows:
        shown.add_row(*(_shown(cell(value)) for value in row))
    return shown


def show(blocks: Iterable[Block], console: rich.console.Console) -> None:
    for i, block in enumerate(blocks):
        if i:
            console.print()
        if isinstance(block, TextTable):
            console.print(rich_table(block))
        elif isinstance(block, Verbatim):
            console.print(_shown(printable(block.text)), soft_wrap=True)
        else:
            console.print(_shown(printable(block)), width=min(console.width, 100))


def to_text(blocks: Iterable[Block]) -> str:
    stream = io.StringIO()
    show(blocks, rich.console.Console(file=stream, width=160, force_jupyter=False, color_system=None))
    return for_stream("\n".join(line.rstrip() for line in stream.getvalue().splitlines()), sys.stdout)


def _html_table(table: TextTable) -> str:
    aligns = ["left" if is_text else "right" for is_text in _text_columns(table)]

    def row(tag: str, values: Iterable[Any]) -> str:
        cells = zip(aligns, values, strict=True)
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align:{a}">{html.escape(cell(v))}</{tag}>' for a, v in cells)
            + "</tr>"
        )

    body = "".join(row("td", values) for values in table.rows)
    return f"<table><thead>{row('th', table.header)}</thead><tbody>{body}</tbody></table>"


def to_html(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, TextTable):
            parts.append(f'<div style="overflow-x:auto">{_html_table(block)}</div>')
        elif isinstance(block, Verbatim):
            parts.append(f"<pre>{html.escape(printable(block.text))}</pre>")
        else:
            parts.append("<p>" + html.escape(printable(block)).replace("\n", "<br>") + "</p>")
    # The class stops a notebook from reading dollar signs in names as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"
