import base64
import re

import wearline as wl
from support import NETWORK, WEAR, line

NAME = '<script>alert("$x$")</script>'


def test_names_stay_text_and_nothing_is_fetched():
    keys = WEAR | {
        "name": NAME,
        "rate": 1,
        "mttr": 2,
        "level": 6,
        "buffer": 3,
        "maintenance_time": 0.1,
        "failure_cost": 99,
    }
    page = wl.report(line(keys, {"rate": 1.1}, name=NAME, profit_per_part=5), replications=200)
    pictures = [base64.b64decode(text).decode() for text in re.findall(r'base64,([^"]+)', page.html)]
    assert page.advice[0].startswith(f"Maintain {NAME}")
    assert len(pictures) == 4
    assert "<script" not in page.html + page._repr_html_()
    assert not any("<script" in re.sub(r"<!--.*?-->", "", picture) for picture in pictures)
    assert set(re.findall(r'(?:src|href)="(\w+):', page.html)) == {"data"}


def test_a_network_gets_its_own_questions(cli, tmp_path):
    found = cli("report", NETWORK, "--out", tmp_path / "page.html", "--replications", 50, "--json").json
    assert found["sections"] == ["The machines", "Will material still get through?", "How defects spread"]


def test_it_says_which_keys_would_add_the_rest():
    assert any("rate or cycle_time is missing" in text for text in wl.report(line({"mtbf": 5}, {"mtbf": 9})).missing)
