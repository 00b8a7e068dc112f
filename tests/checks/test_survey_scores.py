import numpy as np
import pandas
import pytest
from conftest import ROOT
from scipy import special, stats

from malariafit.checks.forecasts import crps
from malariafit.checks.survey_scores import (
    NORMAL_DRAWS,
    LeftOut,
    score_table,
    scored,
    simple_rule_draws,
)
from malariafit.report.validation import END, START, with_scores
from malariafit.study.batches.batch_places import BatchPlaces
from malariafit.tables.observations import Observation


def survey(year, logit, test="slide"):
    return Observation.of_year("prevalence", year, special.expit(logit)).changed(test=test)


@pytest.mark.parametrize("found", [-3.0, 0.4, 1.0])
def test_the_score_of_a_normal_is_its_closed_form(found):
    z = (found - 1) / 0.5
    expected = 0.5 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    assert crps(1 + 0.5 * NORMAL_DRAWS, found) == pytest.approx(expected, abs=1e-3)


def test_simple_rules_follow_earlier_surveys_by_the_same_test_and_none_from_later():
    places = {
        "steep": [survey(2010, 0), survey(2012, -1), survey(2013, 2, "rapid"), survey(2014, -2.5)],
        "level": [survey(2010, 1), survey(2012, 1), survey(2014, 0)],
        "later": [survey(2010, 0), survey(2016, 3), survey(2020, 0)],
    }
    draws = simple_rule_draws([LeftOut.each_of(place, rows)[-1] for place, rows in places.items()], places)
    medians = {rule: np.median(by_case[0]) for rule, by_case in draws.items()}
    expected = {"carried forward": -1, "straight line": -2, "line with a shared slope": -0.5 - 3 * 0.25}
    assert medians == pytest.approx(expected, abs=0.01)
    assert draws["carried forward"][0].std() == pytest.approx(np.sqrt((1**2 + 3**2) / 2), rel=0.01)


def test_one_survey_by_two_tests_leaves_nothing_to_fit():
    assert LeftOut.each_of("one", [survey(2010, 0), survey(2010, 1, "rapid")]) == []


def test_the_table_averages_errors_and_counts_what_lies_inside():
    rows = [
        scored(survey(2020, found), 0.1 * NORMAL_DRAWS) | {"method": "a", "place": place, "misses": misses}
        for place, found, misses in (("Ho", 0.1, [0.3, -0.3, 0.3]), ("Wa", -0.5, [0.3]))
    ]
    (row,) = score_table(pandas.DataFrame(rows), ["method"]).to_dict("records")
    assert [row[key] for key in ("places", "inside", "mean_error", "fitted_rms")] == pytest.approx([2, 1, 0.3, 0.3])
    assert (row["bias"], row["bias_standard_error"]) == pytest.approx((0.2, stats.sem([-0.1, 0.5])))
    (twice,) = score_table(pandas.DataFrame(2 * rows), ["method"]).to_dict("records")  # a place's surveys err together
    assert (twice["surveys"], twice["bias_standard_error"]) == pytest.approx((4, row["bias_standard_error"]))


def test_the_table_replaces_only_its_own_part_of_a_page():
    row = {"batch": "b", "left_out": "last", "method": "m", "inside": 1, "surveys": 2}
    row |= {key: 0.5 for score in ("bias", "mean_error", "crps") for key in (score, f"{score}_standard_error")}
    page = with_scores(
        f"Mine\n{START}\nold\n{END}\nAlso",
        pandas.DataFrame([row | {"fitted_rms": np.nan, "fitted_rms_by_place": np.nan}]),
        [],
        "f.png",
    )
    assert page.startswith("Mine\n") and page.endswith("\nAlso") and "old" not in page and "1 of 2" in page


@pytest.mark.parametrize(
    ("country", "slides_only", "predicted", "kept"),
    [
        ("Mali", True, (2015, "slide"), [2012]),  # its rapid tests of 2015, 2018 and 2021 all go
        ("Mali", False, (2021, "rapid"), [2012, 2015, 2018]),
        ("Uganda", True, (2018, "slide"), [2009, 2014, 2016]),
    ],
)
def test_no_later_survey_and_no_other_test_of_the_same_one_is_fitted(country, slides_only, predicted, kept):
    batch = BatchPlaces(ROOT, "countries")
    cases = LeftOut.each_of(country, [row for row in batch.stored(country).rows if row.measure == "prevalence"])
    case = [case for case in cases if case.is_slide_after_slide or not slides_only][-1]
    inputs = case.hidden_from(batch.prepared(country)[0])
    assert (case.survey.year, case.survey.test) == predicted
    assert [row.year for row in inputs.surveys] == kept
    assert (len(batch.places), inputs.years[0]) == (13, 2008)
