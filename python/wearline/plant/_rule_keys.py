"""The keys of a maintenance rule, in its three forms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from wearline.plant._machine import Machine

Form = Literal["level", "age", "life"]
RULE_KEYS: dict[Form, tuple[str, str]] = {
    "level": ("maintenance_level", "early_level"),
    "age": ("maintenance_age", "early_age"),
    "life": ("maintenance_life", "early_life"),
}


class Marks(NamedTuple):
    """Where a rule orders maintenance, and from where it takes an opportunity. Either may be absent."""

    form: Form
    order: float | None
    early: float | None = None

    def keys(self) -> dict[str, float]:
        pairs = zip(RULE_KEYS[self.form], (self.order, self.early), strict=True)
        return {key: value for key, value in pairs if value is not None}


def _given_marks(machine: Machine) -> list[Marks]:
    keys = machine.__dict__
    return [
        Marks(form, keys[order], keys[early])
        for form, (order, early) in RULE_KEYS.items()
        if keys[order] is not None or keys[early] is not None
    ]


def marks_of(machine: Machine) -> Marks | None:
    return next(iter(_given_marks(machine)), None)


def best_form(machine: Machine) -> Form:
    """The one that uses most of what is known of its life."""
    if machine.threshold is not None or (machine.wear_model and machine.wear_model.kind == "plain"):
        return "level"
    return "life" if machine.wear_model and machine.wear_model.past_units else "age"


def level_range(machine: Machine) -> tuple[float, float]:
    """Its signal when new, and at failure."""
    owner = machine.wear_model or machine
    assert owner.threshold is not None
    return owner.new_level or 0.0, owner.threshold


def share_of_way(machine: Machine, level: float) -> float:
    new_level, threshold = level_range(machine)
    return (level - new_level) / (threshold - new_level)


def check_rule(machine: Machine) -> None:
    """Raises ValueError."""
    if not (given := _given_marks(machine)):
        return
    marks, (first, *others) = given[0], (next(iter(own.keys())) for own in given)
    if others:
        raise ValueError(f"it has both {first} and {others[0]}; a rule is on a level, an age or a remaining life")
    if marks.form not in ("age", best_form(machine)):
        if marks.form == "life" and best_form(machine) == "age" and machine.wear_model:
            raise ValueError(
                f"{first} needs the predictions for past units, which this wear_model lacks; fit it again, to at "
                "least five failed units, or give maintenance_age"
            )
        raise ValueError(f"{first} does not suit its kind of life; give {RULE_KEYS[best_form(machine)][0]}")
    for key, level in marks.keys().items() if marks.form == "level" else ():
        if not 0 < share_of_way(machine, level) < 1:
            new_level, threshold = level_range(machine)
            raise ValueError(f"{key} is {level:g}; it must lie between {new_level:g} (new) and {threshold:g} (failed)")
    if marks.order is None or marks.early is None:
        return
    direction = {"age": 1.0, "life": -1.0}.get(marks.form) or level_range(machine)[1] - level_range(machine)[0]
    if (marks.order - marks.early) * direction < 0:
        order, early = RULE_KEYS[marks.form]
        raise ValueError(f"{early} is {marks.early:g}; it must be reached before {order}, {marks.order:g}")
