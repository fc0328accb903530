import tomllib

import numpy as np
import pandas as pd
import pytest
import wearline as wl
from scipy import stats

RANDOM = np.random.default_rng(0)
LIVES, REPAIRS = 50 * RANDOM.weibull(2.5, 60), RANDOM.gamma(4, 0.5, 60)
ENDS = np.cumsum(LIVES + REPAIRS)
STOPS = pd.DataFrame({"machine": "Saw", "start": ENDS - REPAIRS, "end": ENDS})


def test_a_downtime_log_against_scipys_censored_fit():
    result = wl.fit_log(STOPS, end=ENDS[-1] + 70)
    found = result["Saw"]
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(LIVES[1:], right=[70]), floc=0)
    assert (found.weibull_scale, found.weibull_shape) == pytest.approx((scale, shape), rel=1e-4)
    assert (found.mtbf, found.mttr, found.age) == pytest.approx(((LIVES[1:].sum() + 70) / 59, REPAIRS.mean(), 70))
    assert found.repair_cv == pytest.approx(stats.variation(REPAIRS, ddof=1))
    (pasted,) = tomllib.loads("[[" + repr(result).partition("[[")[2])["machine"]
    assert wl.Machine(**pasted).weibull_shape == pytest.approx(shape, rel=1e-4)
    assert result.plot().axes


def test_a_state_log_says_the_same():
    rows = [
        (0, "Run"),
        *((t, "Jam") for t in STOPS["start"]),
        *((t, "Fault") for t in ENDS - REPAIRS / 2),
        *((t, "Run") for t in ENDS),
    ]
    states = (
        pd.DataFrame([*rows, (5, "Setup"), (6, "Run")], columns=["time", "state"])
        .assign(machine="Saw")
        .sort_values("time", ascending=False)
    )
    assert wl.fit_log(states, failures=["jam", "fault"]).to_frame().iloc[0].to_dict() == pytest.approx(
        wl.fit_log(STOPS, start=0).to_frame().iloc[0].to_dict()
    )
    with pytest.warns(wl.DataWarning, match='counted "Jam", "Setup" as up'):
        wl.fit_log(states)


def test_overlaps_open_stops_and_reasons(write, cli):
    path = write(
        "log.csv", "machine,start,end,reason\nA,10,12,Fault\nA,11,14,Fault\nA,20,21,Break\nA,30,,Fault\nB,5,6,Break\n"
    )
    finished = cli("fit-log", path, "--failure", "fault", "--json")
    first, second = finished.json["machines"]
    assert (first["failures"], first["mtbf"], first["mttr"], first["down"], first["weibull_shape"]) == (
        2,
        16,
        4,
        True,
        None,
    )
    assert (second["failures"], second["mtbf"]) == (0, None)
    assert "joined 1 stop" in finished.err


def test_an_end_before_its_start_is_named(write):
    with pytest.raises(wl.InputError, match="line 3: the end is before the start"):
        wl.fit_log(write("log.csv", "machine,start,end\nA,1,2\nA,9,8\n"))
