"""No method ignores a key in silence."""

from typing import Annotated

import pytest
import wearline as wl
from support import ROOT, line
from wearline.analytic._decomposition import MEASURED_ERRORS
from wearline.plant._keys import SHARE, Number, Topic

PAIR = [{"rate": 1.3, "mtbf": 20, "mttr": 7, "buffer": 10}, {"rate": 1, "mtbf": 30, "mttr": 5}]


class LaterMachine(wl.Machine):
    novelty: Annotated[float | None, Number(Topic.OUTPUT, "A key that no method has learnt.", SHARE)] = None


@pytest.mark.parametrize("method", ["auto", "two-phase", "refined", "decomposition", "classical", "simulation"])
def test_a_new_key_stops_every_method_that_has_not_learnt_it(method):
    plant = wl.Plant(machines=[LaterMachine(name="A", novelty=0.5, **PAIR[0]), wl.Machine(name="B", **PAIR[1])])
    with pytest.raises(wl.InputError, match=r'cannot take novelty = 0.5 of "A" into account'):
        wl.throughput(plant, method=method)


def test_the_recursion_says_what_it_ignores():
    plant = line(PAIR[0] | {"repair_cv": 0}, PAIR[1], repair_crews=1)
    with pytest.warns(wl.AccuracyWarning, match='ignores repair_crews = 1 and repair_cv = 0 of "M1"'):
        wl.forecast(plant, 10, method="recursion")
    assert "ignores repair_crews = 1" in wl.windows(plant, method="stochastic", replications=20).notes[-1]


def test_a_key_with_no_effect_is_no_obstacle():
    plant = line(PAIR[0] | {"station": "alone"}, {"rate": 1, "repair_cv": 0}, repair_crews=1)
    assert wl.throughput(plant).method == "refined"


def test_classical_on_two_machines_is_the_classical_method():
    """It knows a life only by its mean and variance, and so must differ from the refined method on a regular one."""
    regular = {"weibull_scale": 20, "weibull_shape": 5, "rate": 1, "mttr": 5, "buffer": 10}
    with pytest.warns(wl.AccuracyWarning, match="not been measured"):
        classical = wl.throughput(line(regular, regular), method="classical")
    assert (classical.method, classical.error) == ("classical", None)
    assert classical.throughput != pytest.approx(wl.throughput(line(regular, regular)).throughput, rel=1e-3)
    assert wl.throughput(line(*PAIR), method="classical").throughput == pytest.approx(
        wl.throughput(line(*PAIR)).throughput
    )


@pytest.mark.parametrize("method", MEASURED_ERRORS)
def test_the_stated_errors_are_the_manuals(method):
    mean, worst = MEASURED_ERRORS[method]
    assert f"| `time` | `{method}` | {mean:.1%} | {worst:.1%} |" in (ROOT / "docs/background/lines.md").read_text(
        "utf-8"
    )
