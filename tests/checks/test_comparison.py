import json

import numpy as np
import pytest

from malariafit.checks.comparison import Entry, compare
from malariafit.study.job import Job
from malariafit.study.stored.stored_inputs import stored_inputs

WOBBLE = np.tile([1.0, -1.0], 6)


def scores(by_year, influential=()):
    years = {str(2000 + index): {"elpd": elpd} for index, elpd in enumerate(by_year)}
    return {"elpd": sum(by_year), "influential_years": list(influential), "years": years}


@pytest.fixture
def entry(fitted_study):
    job = Job(fitted_study, "compare")
    inputs, summary = stored_inputs(job, "accra"), job.read_json("outputs/accra/summary.json")

    def make(name, by_year, influential=(), converged=True, **measures):
        named = inputs.with_measures(**measures).model_copy(update={"name": name})
        return Entry(named, summary | {"diagnostics": {"converged": converged}}, scores(by_year, influential))

    return make


@pytest.mark.parametrize(("lead", "wobble", "distinct"), [(1, 0.5, True), (1, 3, False), (0.2, 0.01, False)])
def test_a_lead_counts_only_if_it_is_large_and_beyond_its_standard_error(entry, lead, wobble, distinct):
    shared = np.arange(12.0) * 10  # cancels, since the years are paired
    (group,) = compare([entry("a", shared), entry("b", shared + lead + wobble * WOBBLE)])["groups"]
    (pair,) = group["pairs"]
    assert (pair["better"], pair["distinguishable"], pair["reliable"]) == ("b", distinct, True)
    assert (pair["difference"], pair["standard_error"]) == pytest.approx((12 * lead, wobble * 12 / np.sqrt(11)))
    assert ("cannot tell" in pair["sentence"]) != distinct


@pytest.mark.parametrize("change", [1, np.nan])
def test_analyses_that_differ_in_one_observation_are_not_compared(entry, change):
    first = entry("a", WOBBLE)
    deaths = first.inputs.values_of("deaths")
    deaths[4] += change
    groups = compare([first, entry("b", WOBBLE, deaths=deaths), entry("c", WOBBLE)])["groups"]
    assert [(group["analyses"], len(group["pairs"])) for group in groups] == [(["a", "c"], 1), (["b"], 0)]


@pytest.mark.parametrize(("doubt", "words"), [({"influential": [2011]}, "2011"), ({"converged": False}, "converge")])
def test_a_comparison_that_is_unreliable_gives_no_verdict(entry, doubt, words):
    (pair,) = compare([entry("a", WOBBLE + 9), entry("b", WOBBLE, **doubt)])["groups"][0]["pairs"]
    assert not (pair["reliable"] or pair["distinguishable"]) and words in pair["sentence"]


def test_the_stage_compares_the_stored_analyses(fitted_study):
    for name, lead in (("accra", 0), ("accra_reporting", 2)):
        Job(fitted_study, "check", name).write({"checks.json": {"leave_one_out": scores(WOBBLE + lead)}})
    Job(fitted_study, "compare").execute()
    found = json.loads((fitted_study / "outputs/comparison.json").read_bytes())
    assert found["groups"][0]["analyses"] == ["accra_reporting", "accra"]
    assert (fitted_study / "outputs/comparison.png").read_bytes().startswith(b"\x89PNG")
