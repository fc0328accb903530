"""The manual's tables of keys follow from their declarations. `python tests/project/test_keys.py` writes them anew."""

import re
from pathlib import Path

import wearline as wl
from wearline.plant._keys import Topic, keys_of

PAGE = Path(__file__).parents[2] / "docs/reference/plant-file.md"
TABLES = re.compile(r"(?<=<!-- keys -->\n).*(?=<!-- end of keys -->)", re.DOTALL)


def table(record, topics):
    lines = ["| Key | Values | Default | Meaning |", "|---|---|---|---|"]
    for name, key in keys_of(record).items():
        field = record.model_fields[name]
        default = "" if field.is_required() or field.default is None else str(field.default).removesuffix(".0").lower()
        if key.topic in topics:
            lines.append(f"| `{name}` | {key.allowed()} | {default} | {key.meaning} |")
    return "\n".join(lines)


def tables():
    parts = ["## Keys of the plant", table(wl.Plant, list(Topic)), "## Keys of a machine"]
    parts.append(table(wl.Machine, [Topic.GENERAL, Topic.OUTPUT]))
    for topic in list(Topic)[2:]:
        parts += [f"### {topic.value}", table(wl.Machine, [topic])]
    return "\n\n".join(parts) + "\n"


def test_every_field_is_a_declared_key():
    for record in (wl.Plant, wl.Machine):
        assert list(keys_of(record)) == list(record.model_fields)


def test_the_manual_lists_the_keys_as_they_are_declared():
    assert TABLES.search(PAGE.read_text(encoding="utf-8"))[0] == tables()


if __name__ == "__main__":
    PAGE.write_text(TABLES.sub(lambda match: tables(), PAGE.read_text(encoding="utf-8")), encoding="utf-8")
