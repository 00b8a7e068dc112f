"""What the summary says of interventions, from altered copies of the committed results. Nothing is fitted."""

import numpy as np
import pytest
from conftest import ROOT

from malariafit.inference.summaries.estimates import Quantiles, Turn
from malariafit.inference.summaries.summary import r0_trend
from malariafit.interventions.projected import AfterStopping, BestAlone, EliminationChance
from malariafit.report.page import advice, scenario_tables
from malariafit.report.page.future_chart import future_chart
from malariafit.report.page.opening import opening
from malariafit.report.page.wording import interval, share
from malariafit.study.job import Job
from malariafit.study.stored.stored_result import stored_result


def exactly(value):
    return Quantiles.of(np.array([value]))


@pytest.fixture
def ghana():
    """With no change, cases go from 6 to 12 million. More nets avert 34% of them, and end at 8 million."""
    result = stored_result(Job(ROOT, "page"), "ghana_surveys")
    result.summary.trend, result.summary.turn = r0_trend([2014, 2024], np.array([[4.0, 2.0]])), None
    result.summary.diagnostics.converged, result.outside["trials"] = True, []
    projection = result.projection
    projection.main_scenarios, projection.population_growth = ["more_nets", "more_treatment", "spraying"], 1.3
    projection.past_cases = {2023: exactly(7e6), 2024: exactly(6e6)}
    result.summary.all_episodes[2024] = exactly(6e6)
    for name, averted, last in zip(["no_change", *result.main_names], (0, 0.34, 0.1, 0.6), (12, 8, 11, 4), strict=True):
        scenario = result.applicable[name]
        scenario.cases_by_year = {2025: exactly(6e6), 2039: exactly(last * 1e6)}
        scenario.share_of_cases_averted, scenario.change_from_today = exactly(averted), exactly(last / 6)
    return result


def chances(scenario, *probabilities):
    pairs = zip((0, 0.01, 1), probabilities, strict=True)
    return [EliminationChance(scenario=scenario, per_10000=rate, probability=chance) for rate, chance in pairs]


def test_the_summary_says_that_fewer_is_still_more_than_today(ghana):
    assert advice.no_change(ghana) == (
        "With no change, episodes rise from 6 million in 2024 to 12 million in 2039, as the population grows by 30% "
        "and immunity fades after the fall in transmission. So even “34% fewer” probably ends with more than today. "
        "“No change” holds transmission at its level of 2024, although the fit finds that it has been falling."
    )
    nets = [cell.text for cell in scenario_tables.main(ghana).cells[1][1:]]
    assert nets[0] == "34% fewer" and "more" not in " ".join(nets)  # which would be taken for harm
    assert "1.33" in [cell.text for cell in scenario_tables.every(ghana).cells[1]]


def test_the_summary_says_what_follows_when_control_stops(ghana):
    assert advice.stopping(ghana) == ""
    after = AfterStopping(last_year=2027, gain_gone_in=2030, worst_year=2032, ratio=exactly(1.2))
    ghana.applicable["spraying"].after_stopping = after
    assert advice.stopping(ghana).endswith(
        "ends in 2027, and malaria is back by 2030. At worst, in 2032, episodes are 20% higher against no change."
    )


@pytest.mark.parametrize(("chance", "verb"), [(0.99, "would"), (0.85, "would probably"), (0.6, "may")])
def test_the_opening_says_how_much_which_way_how_sure_and_what_would_help(ghana, chance, verb):
    ghana.projection.best_alone = BestAlone(scenario="spraying", probability=chance)
    prevalence = share(ghana.summary.observables["prevalence"][2024].median)
    assert opening(ghana) == (
        f"malaria sustains itself, with parasites in {prevalence} of children and an R0 of {interval(ghana.r0, 'r0')} "
        "in 2024; transmission is falling (over 99% sure); "
        f"of single measures, “Spraying every year” {verb} help most, averting about 60% of illness."
    )
    ghana.summary.diagnostics.converged = False
    assert opening(ghana).startswith("do not rely") and "help" not in opening(ghana)


def test_the_summary_says_what_a_withheld_scenario_needs(ghana):
    ghana.projection.best_alone = BestAlone(scenario="spraying", probability=1)
    assert advice.withheld(ghana) == ""
    ghana.projection.missing_inputs = ["net_use"]
    assert "No change in net use is shown" in advice.withheld(ghana)
    assert opening(ghana).endswith("but a change in net use could not be judged.")


def test_no_rise_and_no_fall_are_claimed_where_there_are_none(ghana):
    ghana.applicable["no_change"].cases_by_year[2039] = exactly(6.1e6)
    ghana.summary.trend = r0_trend([2014, 2024], np.array([[2.0, 2.0]]))
    assert advice.no_change(ghana) == "“No change” holds transmission at its level of 2024."


def test_the_future_is_joined_to_the_past(ghana):
    whole, nets, *_ = future_chart(ghana).layers
    assert [point.time for point in whole.points] == [2023, 2024, 2025, 2039]
    assert [point[:2] for point in nets.points] == [(2024, 6e6), (2025, 6e6), (2039, 8e6)]
    assert future_chart(stored_result(Job(ROOT, "page"), "accra")) is None  # counts alone give no total


def test_no_future_is_drawn_on_from_a_fall_that_the_counts_contradict(ghana):
    counts = {"since": 2022, "until": 2024, "cases": (1e6, 3e6), "ratio": 3}
    ghana.summary.turn = Turn(direction="rise", positivity=None, follows_testing=False, **counts)
    assert future_chart(ghana) is None and "fall" not in advice.no_change(ghana)


def test_an_assumed_size_is_said_beside_its_result(ghana):
    nets, treatment, spraying = ghana.main_scenarios
    nets.size_assumed, nets.size_sources = True, []
    treatment.size_assumed, treatment.size_sources = True, ["a trial"]
    spraying.size_assumed, spraying.size_sources = False, ["four trials"]
    spraying.caveats = []
    notes = [row[0].note for row in scenario_tables.main(ghana).cells[1:]]
    assert notes == ["size assumed", "size partly assumed", "size from published work"]
    spraying.caveats = ["It did less in a trial"]
    assert scenario_tables.main(ghana).cells[3][0].note == "size from published work. It did less in a trial."
    assert any(row[0].note.endswith("It did less in a trial.") for row in scenario_tables.every(ghana).cells)


@pytest.mark.parametrize(
    ("ratios", "told"),
    [
        ([0.5], "agrees with the one trial result."),
        ([0.5, 0.5, 0.5], "agrees with all 3 trial results."),
        ([0.2, 0.1], "overstates the effect in both trial results."),
        ([0.5, 0.9, 0.9, 0.1], "understates the effect in 2 others and overstates the effect in another."),
    ],
)
def test_trials_are_counted_in_words_that_cannot_be_taken_for_an_effect(ghana, ratios, told):
    trial = {"name": "a", "scenarios": ["more_nets"], "set_the_size": False, "rate_ratio": 0.5}
    ghana.outside["trials"] = [trial | {"model": {"median": ratio}, "apart": ratio != 0.5} for ratio in ratios]
    assert told in advice.trials(ghana)


def test_a_chance_of_elimination_is_quoted_only_with_importation_and_from_a_sound_fit(ghana):
    ghana.applicable["spraying"].elimination_year.probability = 0.76
    ghana.projection.elimination_by_importation = []
    assert "%" not in advice.elimination(ghana) + str(scenario_tables.elimination(ghana).rows)
    assert "76%" not in [cell.text for row in scenario_tables.every(ghana).cells for cell in row]
    ghana.projection.elimination_by_importation = chances("more_nets", 0.2, 0.1, 0) + chances("spraying", 0.76, 0.6, 0)
    told = advice.elimination(ghana)
    assert "is under 1% if a million people import 100 a year, and 60% if they import only 1 a year." in told
    assert scenario_tables.elimination(ghana).headings[2:] == ["With 1 imported", "With 100 imported"]
    ghana.summary.diagnostics.converged = False
    assert "%" not in advice.elimination(ghana)


def test_trials_are_told_for_the_scenarios_shown_and_those_that_set_a_size_test_nothing(ghana):
    ghana.outside["trials"] = [
        {"name": "a", "scenarios": ["more_nets"], "set_the_size": False, "apart": False},
        {"name": "b", "scenarios": ["more_nets"], "set_the_size": False, "apart": True}
        | {"model": {"median": 0.8}, "rate_ratio": 0.4},
        {"name": "c", "scenarios": ["spraying"], "set_the_size": True, "apart": False},
        {"name": "d", "scenarios": [], "set_the_size": False, "apart": True},
    ]
    nets, treatment, spraying = (f"“{scenario.title}”" for scenario in ghana.main_scenarios)
    assert advice.trials(ghana) == (
        f"For {nets}, the model agrees with 1 of 2 trial results and understates the effect in another. "
        f"The size of {spraying} was set from trials, which cannot test it. No trial here tests {treatment}."
    )
    assert advice.cautions(ghana) == []
    ghana.outside["trials"][0]["apart"] = True
    assert "far from what trials found" in advice.cautions(ghana)[0]
