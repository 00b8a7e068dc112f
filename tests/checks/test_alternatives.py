import csv
import json

import pytest
from conftest import edit_config, run_stages

from malariafit.base.errors import UserError
from malariafit.checks import alternatives
from malariafit.study.job import Job

SHIPPED = dict.fromkeys(["long_infections", "half_the_reporting", "shifted_knots"])


def only(study, **listed):
    edit_config(study, {"analyses": {"accra": {"alternatives": SHIPPED | listed}}})


def test_an_alternative_is_refitted_and_widens_the_range(fitted_study):
    only(fitted_study, slow={"title": "Slow", "parameters": {"recovery": "1/200", "immunity_loss": "1/365"}})
    run_stages(fitted_study, "accra", "alternatives")
    folder = fitted_study / "outputs/accra"
    found, summary = (json.loads((folder / name).read_bytes()) for name in ("alternatives.json", "summary.json"))
    main, slow = summary["r0"]["2011"], found["alternatives"]["slow"]
    assert slow["overrides"] == {"parameters.recovery": "1/200", "parameters.immunity_loss": "1/365"}
    assert list(slow["r0"]) == list(summary["r0"]) and slow["diagnostics"]["start"] == "warm"
    assert found["range"]["lowest_median"] == pytest.approx(main["median"])
    assert found["range"]["highest_median"] == slow["r0"]["2011"]["median"] > main["q975"]
    assert not found["findings"][0]["passed"] and "Slow" in found["findings"][0]["sentence"]
    rows = csv.DictReader((folder / "alternatives.csv").read_text("utf-8").splitlines())
    assert [row["title"] for row in rows] == ["As configured", "Slow"]


def test_editing_the_alternatives_refits_nothing_else(fitted_study):
    only(fitted_study)
    run_stages(fitted_study, "accra", "ingest", "alternatives")
    assert not any(Job(fitted_study, stage, "accra").problems() for stage in ("fit", "sample", "report"))
    found = json.loads((fitted_study / "outputs/accra/alternatives.json").read_bytes())
    assert (found["range"], found["findings"]) == (None, [])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"parameters": {"recovry": 0.1}}, "alternatives.odd: parameters.recovry: seirs_sei has no such"),
        ({"title": "Nothing"}, "alternatives.odd: changes nothing"),
        ({"last_year": 2009}, "alternatives.odd: leaves out 2011"),
    ],
)
def test_a_mistaken_alternative_is_named(fitted_study, keys, words):
    only(fitted_study, odd=keys)
    with pytest.raises(UserError, match=words):
        run_stages(fitted_study, "accra", "alternatives")


@pytest.mark.parametrize(("other", "passed"), [({"r0": {1: {"median": 1.2}}}, True), ({"error": "no room"}, False)])
def test_an_alternative_passes_if_it_was_fitted_and_stays_in_the_interval(other, passed):
    others = [{"title": "Other", "diagnostics": {"settled": False}} | other]
    found = alternatives._verdict(1, {"q025": 1.1, "q975": 1.3}, others)
    assert found["passed"] == passed and "Other" in found["sentence"]
