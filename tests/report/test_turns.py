"""What the summary says of surveys, of confirmed cases, and of the years since the last survey. Nothing is fitted."""

import re

import numpy as np
import pytest
from conftest import ROOT

from malariafit.inference.analysis import Clinics
from malariafit.inference.summaries.estimates import Quantiles, Split, Turn
from malariafit.inference.summaries.summary import r0_trend
from malariafit.models.loading import load_model
from malariafit.reader.observation import Observation, Value
from malariafit.report.page import answers, fit_tables
from malariafit.report.page.caveats import caveats
from malariafit.report.page.overview import overview
from malariafit.report.rendering import study_page
from malariafit.study.job import Job
from malariafit.study.stored.stored_result import stored_result

STUDY = {"comparison": {"groups": []}, "audit": {"warnings": []}}


@pytest.fixture
def ghana():
    """Its last survey is of 2022, and its last count of 2024."""
    return stored_result(Job(ROOT, "page"), "ghana_surveys")


def summary_of(result):
    place = study_page([result], STUDY).decode().partition("<main>")[2].partition('<section id="review">')[0]
    return " ".join(re.sub(r"<[^>]*>", " ", place).split())


def spread(low, median, high):
    return Quantiles(q025=low, q25=median, median=median, q75=median, q975=high)


def with_clinics(result, clinics):
    analysis = result.inputs.analysis.model_copy(update={"clinics": clinics})
    result.inputs = result.inputs.model_copy(update={"analysis": analysis})


def tripled(**more):
    return Turn(direction="rise", since=2022, until=2024, cases=(1e6, 3e6), ratio=3, **more)


def test_a_rise_after_the_last_survey_leads_and_no_fall_is_claimed_for_those_years(ghana):
    ghana.summary.turn = tripled(positivity=None, follows_testing=False)
    ghana.summary.trend = r0_trend([2012, 2022], np.array([[4.0, 2.0]]))
    text = summary_of(ghana)
    assert text.startswith("Ghana Since the last survey, confirmed cases rose from 1,000,000 in 2022 to 3,000,000")
    assert "Counts alone cannot tell" in text and "Falling" not in text and "may start too low" in text
    first, second, _ = answers.answers(ghana)
    assert (second.question, second.value) == ("R0 in 2022, at the last survey", f"{ghana.summary.r0[2022].median:.2f}")
    chart = overview(ghana)[0]
    assert len(chart.line(chart.layers[0]).split()) == len(range(2004, 2023))
    assert first.value == "Cases rising" and "In 2022 it was 50% lower, compared with 2012" in first.detail
    headings = re.findall("<summary>.*?</summary>", study_page([ghana], STUDY).decode(), re.DOTALL)
    (heading,) = [heading for heading in headings if "R0 in" in heading]
    assert f"R0 in 2022, before cases rose: {second.value}" in heading
    assert f"not {second.value}." in " ".join(caveat.text for caveat in caveats(ghana))


def test_a_rise_that_follows_testing_is_a_caveat_and_does_not_lead(ghana):
    ghana.summary.turn = tripled(positivity=(0.3, 0.31), follows_testing=True)
    assert answers.answers(ghana)[0].question.startswith("R0 in 2024")
    assert "from 30% to 31%. So a change in testing can explain it." in summary_of(ghana)


def test_the_years_after_the_last_survey_are_marked(ghana):
    assert answers.level(ghana).question == "R0 in 2024 (last survey 2022)"
    assert {chart.shaded.start for chart in overview(ghana)} == {2022.5}
    assert [row[0].text for row in fit_tables.years(ghana).cells if row[0].note] == ["2024", "2023"]


def test_surveys_stand_at_their_months_and_a_rapid_test_is_told_apart(ghana):
    surveys = [
        Observation.of_survey(2024, Value(0.1), ("2024-01", "2024-03"), 900),
        Observation.of_survey(2024, Value(0.2), ("2024-10", "2024-12"), 900, "rapid"),
    ]
    counts = ghana.inputs.observed("cases")
    ghana.inputs = ghana.inputs.model_copy(update={"observations": counts + surveys})
    chart = overview(ghana)[1]
    drawn = {layer.look: [point[:2] for point in layer.points] for layer in chart.layers}
    assert (drawn["observed"], drawn["rapid"]) == ([(2023.625, 0.1)], [(2024.375, 0.2)])
    assert chart.shaded is None and "2 parasite surveys (2024)" in answers.basis(ghana)


@pytest.mark.parametrize("found", [0.05, 0.15])
def test_a_survey_outside_its_left_out_range_is_shown(ghana, found):
    row = ghana.outside["surveys"][-1] | {"observed": found, "without_it": {"survey": spread(0.1, 0.2, 0.3)}}
    ghana.outside["surveys"] = [row]
    shown = "it expected 10% to 30%; the survey found 5.0%" in " ".join(x.text for x in caveats(ghana)[:3])
    assert shown == any(layer.look == "missed" for layer in overview(ghana)[1].layers) == (found < 0.1)


def test_every_missed_survey_is_named(ghana):
    missed = {"observed": 0.63, "without_it": {"survey": spread(0.1, 0.2, 0.55)}}
    ghana.outside["surveys"] = [row | missed for row in ghana.outside["surveys"][:2]]
    (text,) = [caveat.text for caveat in caveats(ghana)[:3] if "could not predict" in caveat.text]
    assert "the surveys of 2011 and 2014." in text and text.count("10% to 55%; the survey found 63%") == 2


def test_the_figure_from_person_to_person_is_called_r0_squared(ghana):
    assert f"R0 squared, from person to person, is about {ghana.r0.median**2:.2g}" in answers.level(ghana).detail


@pytest.mark.parametrize("ratio", [1.3, 3.4])
def test_far_more_confirmed_cases_than_episodes_put_the_totals_in_doubt(ghana, ratio):
    with_clinics(ghana, Clinics.model_validate(load_model("griffin").fitting.defaults["clinics"]))
    episodes = ghana.inputs.observed("cases")[-1].value / ratio
    ghana.summary.all_episodes[2024] = spread(episodes / 2, episodes, episodes * 2)
    text = summary_of(ghana)
    assert (f"In 2024, {ratio} cases were confirmed for each" in text) == (ratio > 2)
    assert ("totals may be too low" in answers.reporting(ghana).detail) == (ratio > 2)


def test_the_case_ratio_may_pass_1_is_never_called_a_share_and_agrees_with_its_sentence(ghana):
    with_clinics(ghana, Clinics.model_validate(load_model("griffin").fitting.defaults["clinics"]))
    count = ghana.inputs.observed("cases")[-1].value
    ghana.summary.all_episodes[2024] = spread(count / 2.5, count / 1.3, count / 0.5)
    found = answers.reporting(ghana)
    assert (found.question, found.value) == ("Confirmed cases per episode in 2024", "1.3")
    assert "0.50 to 2.5: 5,334,849 confirmed, and an estimated 4.1 million" in found.detail
    ghana.summary.all_episodes[2024] = spread(4e6, 6.04e6, 9e6)  # which "6 million" would make 0.89
    assert answers.reporting(ghana).value == "0.88" and "6.04 million" in answers.reporting(ghana).detail
    assert not re.search("share (of cases )?reported", summary_of(ghana) + str(fit_tables.years(ghana).headings), re.I)


@pytest.mark.parametrize("from_assumptions", [0.2, 0.8])
def test_the_page_says_how_much_of_an_interval_comes_from_assumptions(ghana, from_assumptions):
    split = Split(share_from_assumptions=from_assumptions, with_assumptions_fixed=spread(2, 2.5, 3))
    ghana.summary.uncertainty = {"r0": split}
    assert ("mostly from doubt about assumptions" in answers.level(ghana).detail) == (from_assumptions > 0.5)
    (row,) = fit_tables.uncertainty(ghana).cells
    shares = ["80%", "20%"] if from_assumptions > 0.5 else ["20%", "80%"]
    assert [cell.text for cell in row[2:]] == ["2.50 (2.00 to 3.00)", *shares]


def test_a_share_reported_agrees_with_its_sentence(ghana):
    with_clinics(ghana, None)
    ghana.summary.reporting[2024], ghana.summary.all_episodes[2024] = spread(0.5, 0.78, 0.9), spread(8e5, 1e6, 2e6)
    found = answers.reporting(ghana)
    assert found.value == "78%" and "780,000 of an estimated 1 million." in found.detail
