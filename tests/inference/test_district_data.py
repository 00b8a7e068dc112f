"""What a district's tables hold beside its counts: campaigns, missing reports and presumed cases. And its own trend."""

import datetime
import shutil

import numpy as np
import pytest
from conftest import ROOT
from scipy import integrate, special

from malariafit.base.units import YEAR
from malariafit.inference.campaigns import courses_of
from malariafit.inference.pooling.own_trends import own_trends
from malariafit.inference.problem import Problem
from malariafit.inference.series.completeness import completeness
from malariafit.inference.series.survey_season import monthly_offsets, season_offsets
from malariafit.inference.summaries.prediction import survey_and_prevalence, survey_settings
from malariafit.reader.observation import Value
from malariafit.study.batches.batch_places import BatchPlaces
from malariafit.study.batches.batch_surveys import BatchSurveys
from malariafit.tables.observations import Observation


@pytest.fixture(scope="module")
def malawi():
    batch = BatchPlaces(ROOT, "malawi")
    return {place: batch.prepared(place)[0] for place in ("Mangochi", "Dedza", "Lilongwe", "Salima", "Zomba")}


def with_rows(inputs, *rows):
    return inputs.model_copy(update={"observations": [*inputs.observations, *rows]})


def test_one_year_of_counts_and_population_is_enough_beside_an_older_survey_of_the_whole(tmp_path):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    (tmp_path / "data/malawi/groups/whole").mkdir(parents=True)
    (tmp_path / "data/malawi/cases.csv").write_text("place,year,cases,population\nA,2020,300,1000\nB,2020,90,3000\n")
    (tmp_path / "data/malawi/groups/whole/surveys.csv").write_text("year,prevalence_percent\n2018,12\n")
    batch = BatchPlaces(tmp_path, "malawi")
    inputs = {place: batch.prepared(place)[0] for place in "AB"}
    assert inputs["B"].years == [2018, 2019, 2020] and inputs["B"].population == pytest.approx([3000] * 3)
    assert BatchSurveys(batch, inputs).used[0].people == pytest.approx({"A": 1000, "B": 3000})


def test_spraying_is_an_input_only_where_there_was_some(malawi):
    sprayed, unsprayed = Problem(malawi["Mangochi"]), malawi["Dedza"]
    assert list(unsprayed.model.inputs) == ["net_use"] and "spraying_deaths" not in unsprayed.analysis.parameters
    assert sprayed.walk == "r0_without_nets_or_spraying" and "spraying_deaths" in sprayed.prior.names
    course = {sprayed.inputs.years[0] + time: value for time, value in courses_of(sprayed.inputs)["spraying"].items()}
    assert [course[time] for time in (2019.5, 2020, 2020.5, 2022)] == pytest.approx([0, 0.9 * 4 / 6, 0.9, 0.9])


def test_sprayings_effect_on_r0_is_that_of_the_mosquito_deaths_that_it_adds(malawi):
    """With births as they were, R0 squared is proportional to survival of the latency, over the death rate squared."""
    problem = Problem(malawi["Mangochi"].model_copy(update={"courses": {}}))
    values = problem.prior.values(np.zeros((1, len(problem.prior.names))))
    under_control, deaths = (problem.r0_by_year(values) / problem.walk_by_year(values))[0], 0.132 + 0.9 * 0.03
    assert under_control[0] == pytest.approx(1)
    assert under_control[-1] ** 2 == pytest.approx(np.exp(-10 * (deaths - 0.132)) * (0.132 / deaths) ** 2, rel=1e-6)


def test_a_net_campaign_is_a_floor_under_net_use_that_halves_in_two_years(malawi):
    dates = {"start": datetime.date(2016, 11, 1), "end": datetime.date(2016, 12, 31)}
    campaign = Observation(measure="net_campaign", year=2016, value=1, **dates)
    inputs = with_rows(malawi["Dedza"], campaign).model_copy(update={"courses": {"net_use": {2015: 0.3}}})
    course = {inputs.years[0] + time: value for time, value in courses_of(inputs)["net_use"].items()}
    assert [course[time] for time in (2016, 2019, 2021)] == pytest.approx([0.3, 0.85 / 2, 0.3], rel=0.01)


def test_counts_that_fall_only_with_the_reports_received_are_fitted_as_if_they_had_not(malawi):
    whole = malawi["Dedza"]
    rates = np.linspace(1, 0.5, len(whole.years))
    rows = [Observation.of_year("reporting_rate", year, rate) for year, rate in zip(whole.years, rates, strict=True)]
    partial = with_rows(whole.with_measures(cases=whole.values_of("cases") * rates), *rows)
    scores = Problem(whole).prior.draw(20, np.random.default_rng(0)) / 2
    of_whole, of_partial = (Problem(inputs).posterior().log_density(scores) for inputs in (whole, partial))
    assert np.ptp(of_partial - of_whole) < 0.01 < np.ptp(of_whole)


def test_presumed_cases_count_as_often_as_tests_are_positive(malawi):
    cases = malawi["Dedza"].observed("cases")[-1]
    more = [cases.changed(measure="tested", value=4 * cases.value), cases.changed(measure="presumed")]
    assert completeness(with_rows(malawi["Dedza"], *more))[-1] == pytest.approx(1 / 1.25)


def test_mangochis_fall_after_its_spraying_is_told_from_the_common_trend(malawi):
    trends = own_trends(malawi)
    assert trends["Mangochi"].after == 2019 and trends["Mangochi"].ratio < 0.6
    everywhere = 2.0 ** np.arange(len(malawi["Dedza"].years))
    doubling = own_trends(
        {name: x.with_measures(cases=x.values_of("cases") * everywhere) for name, x in malawi.items()}
    )
    assert doubling["Mangochi"].ratio == pytest.approx(trends["Mangochi"].ratio, rel=0.1)


def test_prevalence_follows_the_season_as_the_solution_of_its_equation_does():
    def rate(day):
        return 1 + 0.8 * np.cos(2 * np.pi * day / YEAR)

    middles = (np.arange(12) + 0.5) * YEAR / 12
    path = integrate.odeint(lambda infected, day: (rate(day) - infected) / 195, 1, [0, *(10 * YEAR + middles)], hmax=10)
    assert monthly_offsets(rate(middles) / 12, 195) == pytest.approx(np.log(path[1:, 0]), abs=1e-4)


def test_a_survey_after_the_rains_is_expected_to_read_higher_than_one_before_them(malawi):
    inputs = malawi["Dedza"]
    surveys = [Observation.of_survey(2018, Value(0.2), (f"2018-{month}",) * 2) for month in ("05", "11")]
    assert np.argmax(inputs.season) in (0, 1, 2, 3)
    after, before = season_offsets(surveys, inputs.season, survey_settings(inputs).season)
    assert after > 0.05 and before < -0.05
    problem, scores = Problem(inputs), np.zeros((1, len(Problem(inputs).prior.names)))
    seasonal, flat = (
        survey_and_prevalence(each, scores.repeat(400, 0), surveys[0], np.random.default_rng(0), 1)[1]
        for each in (problem, Problem(inputs.model_copy(update={"season": None})))
    )
    assert np.median(special.logit(seasonal) - special.logit(flat)) == pytest.approx(after, rel=0.1)
