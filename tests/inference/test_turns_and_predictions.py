"""Fits to made-up places whose counts turn, or whose surveys are of several kinds; and what they predict."""

import warnings

import numpy as np
import pandas
import pytest
from scipy import special, stats

import malariafit
from malariafit.base.errors import UserError
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.summaries.prediction import carried_over, extended_to
from malariafit.inference.summaries.summary import headline
from malariafit.inference.summaries.turn import turn_in_counts
from malariafit.report.figures.comparison_figure import r0_across_analyses
from malariafit.report.page.places import Ranking
from malariafit.report.page.result import Result
from malariafit.report.ranking import PlaceOutcome, place_rows, ranked_text
from malariafit.study.running.answer import _r0_row

BRIEF = {"walkers": 24, "warm_up": 64, "most_steps": 64, "starts": 2}
YEARS = list(range(2012, 2025))
PLACE = pandas.DataFrame({"year": YEARS, "population": 1_000_000, "net_use_percent": 40})
RESURGENT = 1000 * np.array([300, 280, 262, 240, 215, 195, 170, 150, 128, 110, 95, 190, 310])
TESTED = 1000 * np.array([200] * 7 + [250, 320, 400, 480, 550, 600])


def surveys(*rows):
    """Each is the first month, the last, the percentage, and the test."""
    table = pandas.DataFrame(rows, columns=["first_month", "last_month", "prevalence_percent", "test"])
    return table.assign(year=table["first_month"].str[:4].astype(int), examined=1500)


def autumns(percentages):
    return surveys(*((f"{year}-10", f"{year}-11", percent, "slide") for year, percent in percentages.items()))


def fitted(*tables, **keys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return malariafit.fit([PLACE, *tables], "Here", sampling=BRIEF, **keys)


@pytest.fixture(scope="module")
def resurgence():
    counts = pandas.DataFrame({"year": YEARS, "cases": RESURGENT})
    return fitted(counts, autumns({2013: 25, 2016: 18, 2019: 12, 2022: 7}))


@pytest.fixture(scope="module")
def testing():
    """The learnt priors expect a fall, so these are the ones that expect no change."""
    counts = pandas.DataFrame({"year": YEARS, "cases": TESTED * 2 // 5, "tested": TESTED})
    return fitted(counts, autumns({2013: 10, 2017: 10}), learnt_priors=False)


def test_a_resurgence_is_noticed_and_no_fall_is_claimed_for_its_years(resurgence):
    turn, trend = resurgence.estimates.turn, resurgence.estimates.trend
    assert (turn.direction, turn.since, turn.until, turn.follows_testing) == ("rise", 2022, 2024, False)
    assert turn.ratio == pytest.approx(310 / 95, rel=1e-4)
    assert trend.until == resurgence.estimates.last_survey_year == 2022
    _, year, *_, notes = _r0_row("mine", resurgence.summary, is_outdated=False)
    assert year == "2022" and "CASES HAVE RISEN since 2022" in notes
    with pytest.warns(UserWarning, match="Cases have risen since 2022"):
        malariafit.predict(resurgence)


def test_a_resurgence_is_marked_wherever_places_are_set_side_by_side(resurgence, testing):
    for fit, rose in ((resurgence, True), (testing, False)):
        rows = place_rows([PlaceOutcome.of(Result("here", fit.inputs, fit.summary, {}, []))], "")
        assert rows[0]["cases_rose"] == ("CASES HAVE RISEN" in ranked_text(rows)) == rose
        assert ("cases have risen since its last survey" in Ranking(rows).uncertainties(rows[0])) == rose
        assert headline(fit.estimates)["cases_rose"] == rose
        (label,) = r0_across_analyses([fit.summary | {"analysis": "mine"}]).axes[0].get_yticklabels()
        assert ("CASES HAVE RISEN" in label.get_text()) == rose


def test_cases_per_episode_have_no_ceiling(resurgence):
    ratio, episodes = (
        by_year[2024].median for by_year in (resurgence.estimates.case_ratio, resurgence.estimates.all_episodes)
    )
    assert ratio > 1 and ratio * episodes == pytest.approx(310_000, rel=0.15)


def test_more_tests_at_steady_positivity_are_no_rise_in_r0(testing):
    assert 0.25 < testing.estimates.trend.prob_fell < 0.75
    assert testing.estimates.turn.follows_testing and testing.estimates.trend.until == 2024


def test_the_clinics_odds_of_a_positive_test_are_a_power_of_the_models(testing):
    problem = Problem(testing.inputs)
    values = problem.prior.values(problem.prior.draw(4, np.random.default_rng(0)) / 2)
    run = problem.run(values)
    episodes, carriers = run.observables["episodes"], run.observables["carriers"]
    odds = ((episodes + 0.7 * carriers) / (0.7 * (1 - carriers))) ** values["positivity_response"][:, None]
    assert problem.observe(values, run).expected["cases"].others["positivity"] == pytest.approx(odds / (1 + odds))


def test_clinics_that_miss_a_rise_and_fall_which_exact_surveys_show_are_found_to_respond_little():
    shares = special.expit(np.random.default_rng(0).normal(0, 0.1, len(YEARS)))
    counts = pandas.DataFrame({"year": YEARS, "cases": np.round(200_000 * shares), "tested": 200_000})
    found = autumns({2012: 2, 2014: 6, 2016: 15, 2018: 6, 2020: 2, 2022: 3, 2024: 6})
    fit = fitted(counts, found, series={"prevalence": {"noise": 0.1}})
    response = fit.estimates.parameters["positivity_response"]
    assert response.q025 < 0.1 and response.q975 < 1


def test_a_response_that_may_be_negative_is_refused():
    with pytest.raises(UserError, match="positivity_response: must be above 0"):
        fitted(autumns({2013: 10}), clinics={"positivity_response": {"prior": "normal", "mean": 1, "spread": 0.5}})


@pytest.mark.parametrize(
    ("last_four", "direction"),
    [
        ([100, 100, 110, 120], None),
        ([100, 40, 100, 100], None),  # a strike in the survey's year
        ([100, 100, 40, 100], None),
        ([100, 100, 100, 150], "rise"),
        ([100, 100, 80, 60], "fall"),
        ([0.004, 0.004, 0.006, 0.008], None),  # too few to tell
    ],
)
def test_only_a_lasting_change_beyond_chance_is_a_turn(resurgence, last_four, direction):
    cases = 1000.0 * np.array([last_four[0]] * 9 + last_four)
    turn = turn_in_counts(resurgence.inputs.with_measures(cases=cases))
    assert (turn and turn.direction) == direction


def test_a_predicted_survey_has_the_fits_prevalence_and_the_scatter_of_its_size(testing):
    def survey(**keys):
        return malariafit.predict(testing, months="2017-10:2017-11", years=0, **keys).set_index("quantity")

    large, small, rapid = survey(examined=1500), survey(examined=56), survey(test="rapid")
    own = testing.predictive.loc["prevalence"].loc[2017]
    for end in ("q025", "median", "q975"):
        assert large.loc["survey", end] == pytest.approx(own[end], rel=0.1)
    assert small.loc["survey", "q975"] == pytest.approx(stats.binom.ppf(0.975, 20, 0.1) / 20, abs=0.051)
    by_slide, by_rapid_test = special.logit([found.loc["prevalence", "median"] for found in (large, rapid)])
    assert by_rapid_test - by_slide == pytest.approx(0.56, abs=0.04)


def test_the_next_years_counts_follow_on_and_grow_less_sure(testing):
    cases = malariafit.predict(testing).query("quantity == 'cases'").set_index("period")
    assert list(cases.index) == ["2025", "2026", "2027"]
    assert cases.loc["2025", "q25"] < 260_000 < cases.loc["2025", "q75"]
    assert (cases["q975"] / cases["q025"]).is_monotonic_increasing


@pytest.mark.parametrize("knots", [{"every": 4}, 3, 1])
def test_later_years_leave_the_fitted_ones_as_they_were(testing, knots):
    stored = testing.inputs.model_dump()
    stored["analysis"]["r0"]["knots"] = knots
    short, random = Problem(Inputs.model_validate(stored)), np.random.default_rng(0)
    long, scores = Problem(extended_to(short.inputs, 2033)), short.prior.draw(3, random)
    r0 = long.r0_by_year(long.prior.values(carried_over(scores, short.prior.names, long, random)))
    assert r0[:, :13] == pytest.approx(short.r0_by_year(short.prior.values(scores)))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"months": "soon"}, "months: .*Write it as"),
        ({"months": "2050-01:2050-02"}, "more than 10 years later"),
        ({"months": "2001-01:2001-02"}, "starts in 2012"),
        ({"examined": 0}, "examined: must be a whole number"),
        ({"years": -1}, "years: must be a whole number"),
        ({"test": "pcr"}, "'slide' or 'rapid'"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(testing, keys, words):
    with pytest.raises(UserError, match=words):
        malariafit.predict(testing, **keys)


def test_the_command_gives_counts_alone_for_a_model_with_no_surveys(fitted_study, malariafit):
    found = malariafit("predict", "accra", "--years", 2)
    assert [line.split()[:2] for line in found.out.splitlines()[1:3]] == [["Cases", "2012"], ["Cases", "2013"]]
    assert "NOT converged" in found.err
    assert malariafit("predict", "accra", "--csv").out.startswith("quantity,period,test,examined,q025")
    assert "does not say what a survey would find" in malariafit("predict", "accra", "--months", "2012-10").err


@pytest.fixture(scope="module")
def mixed():
    return fitted(
        surveys(
            ("2018-04", "2018-05", 22, "slide"),
            ("2018-10", "2018-11", 48, "slide"),
            ("2018-10", "2018-11", 60, "rapid"),
            ("2020-10", "2020-11", 44, "rapid"),
        )
    )


def test_each_survey_of_a_year_counts_and_one_with_both_tests_counts_once(mixed):
    assert [(row.value, row.test) for row in mixed.inputs.surveys] == [
        (0.22, "slide"),
        (0.48, "slide"),
        (0.44, "rapid"),
    ]
    rows = mixed.predictive.loc["prevalence"]
    assert list(rows.index) == [2018, 2018, 2019, 2020] and list(rows["start"][:2]) == ["2018-04-01", "2018-10-01"]
    assert mixed.draws["log_likelihood"]["prevalence"].shape[-1] == 3
    assert 0.22 < mixed.estimates.observables["prevalence"][2018].median < 0.48


def test_a_rapid_test_lies_above_the_slide_by_its_offset(mixed):
    problem = Problem(mixed.inputs)
    values = problem.prior.values(problem.prior.draw(4, np.random.default_rng(0)))
    run = problem.run(values)
    gaps = special.logit(problem.observe(values, run).means["prevalence"]) - special.logit(run.surveyed["prevalence"])
    assert gaps == pytest.approx(np.outer(values["rapid_offset"], [0, 0, 0, 1]), abs=1e-9)
