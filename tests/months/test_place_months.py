"""Seasons, forecasts and alerts, on months whose truth is known."""

import numpy as np
import pandas
import pytest
from simulated_months import series, simulated, true_shares

from malariafit.months.alerts import epidemic_thresholds
from malariafit.months.filtering import Filter
from malariafit.months.monthly_counts import MonthlyCounts
from malariafit.months.outlooks import past_outlooks
from malariafit.months.place_months import PlaceMonths
from malariafit.months.seasons import mean_season
from malariafit.months.track_record import scores_of, seasonal_naive


def found(cases, rate=None):
    return PlaceMonths.of("Here", MonthlyCounts.of(cases, rate), np.random.default_rng(0))


def medians(place):
    return np.array([row["median"] for row in place.forecast])


@pytest.mark.parametrize("usual", [5, 3000])
def test_calm_months_lie_in_their_ranges_and_seldom_raise_an_alert(usual):
    places = [found(simulated(84, usual, seed=seed)) for seed in range(6)]
    assert 0.91 <= np.mean([place.track_record["model"]["coverage"] for place in places]) <= 0.995
    assert sum(len(place.alerts) for place in places) <= 0.04 * 6 * 60
    assert np.mean([x.track_record["model"]["score"] / x.track_record["naive"]["score"] for x in places]) < 1


def test_an_outbreak_is_judged_against_the_forecast_from_before_it():
    cases = simulated()
    cases.iloc[-2:] *= 2.5
    place = found(cases)
    assert [(row["month"], row["months_ahead"]) for row in place.alerts[-2:]] == [("2020-11", 1), ("2020-12", 2)]
    assert place.is_on_alert and place.alerts[-1]["above_mean_plus_2sd"] and not found(simulated()).is_on_alert


def test_the_thresholds_use_the_same_month_of_the_five_years_before():
    cases = np.zeros(7 * 12)
    cases[2::12] = [900, 10, 20, 30, 40, 50, 45]
    assert epidemic_thresholds(cases, 74) == {
        **{"years_compared": 5, "third_quartile": 40, "mean_plus_2sd": 61.6},
        **{"above_third_quartile": True, "above_mean_plus_2sd": False},
    }
    assert epidemic_thresholds(cases, 26) == {"years_compared": 2}


def test_a_past_forecast_is_the_one_that_hiding_the_later_months_gives():
    cases = simulated(48)
    rate = series(np.where(np.arange(48) > 27, 0.6, 0.95))
    alone = Filter(MonthlyCounts.of(cases[:30], rate[:30])).through().outlook(12)
    counts = MonthlyCounts.of(cases, rate)
    np.testing.assert_allclose(past_outlooks(Filter(counts))[30].quantiles, alone.quantiles)
    hidden = counts.until(pandas.Period("2017-06", "M"))
    np.testing.assert_allclose(Filter(hidden).through().outlook(12).quantiles, alone.quantiles)


@pytest.mark.parametrize(("amplitude", "meets_rule"), [(0.4, False), (1.6, True)])
def test_a_season_across_the_new_year_is_found_whatever_the_first_month(amplitude, meets_rule):
    cases, truth = simulated(peak=1, amplitude=amplitude, step=0.03, first="2015-05"), true_shares(1, amplitude)
    season = found(cases).season
    assert (season["peak"], season["best_3_first"], season["best_3_last"]) == (1, 12, 2)
    assert season["best_3_q025"] < truth[[11, 0, 1]].sum() < season["best_3_q975"]
    assert season["prob_chemoprevention"] == meets_rule
    assert season["years_meeting_rule"] == meets_rule * season["years_judged"] and season["years_judged"] == 5
    np.testing.assert_allclose(mean_season(cases), truth, rtol=0.12)


def test_a_trend_is_not_taken_for_a_season():
    np.testing.assert_allclose(mean_season(series(1000 * 1.03 ** np.arange(48))), 1 / 12, rtol=0.03)


def test_too_few_months_or_cases_give_no_figure():
    assert mean_season(simulated(23)) is None and mean_season(series([])) is None
    assert found(simulated(23)).remark == "It has cases for 23 months, and a forecast needs 24."
    brief = found(simulated(30))
    assert brief.forecast and brief.season["prob_chemoprevention"] is None and brief.track_record is None
    none = found(series([0] * 47 + [1]))
    assert none.season is None and not none.alerts and medians(none).max() < 0.5


@pytest.mark.parametrize(("received", "treatment"), [(0.6, "scaled up"), (0.1, "left out"), (0, "left out")])
def test_months_short_of_reports_are_named_and_do_not_pull_the_forecast_down(received, treatment):
    cases, share = simulated(66), np.where(np.arange(66) >= 63, received, 1)
    whole, allowed_for = found(cases), found(cases * share, series(0.9 * share))
    np.testing.assert_allclose(medians(allowed_for), medians(whole), rtol=0.15)
    assert allowed_for.total[0]["median"] == pytest.approx(whole.total[0]["median"], rel=0.1)
    assert f"2020-06 ({received:.0%} of the usual, so {treatment})" in allowed_for.caution and not whole.caution
    assert medians(found(cases * share))[0] < 0.8 * medians(whole)[0]


def test_one_mistyped_month_hardly_moves_the_forecast():
    cases = simulated()
    mistyped = cases.copy()
    mistyped.iloc[-6] *= 100
    np.testing.assert_allclose(medians(found(mistyped)), medians(found(cases)), rtol=0.15)


def test_the_years_total_is_its_cases_so_far_and_the_rest_even_where_a_month_is_missing():
    cases = simulated(71)
    place, so_far = found(cases), cases[-11:].sum()
    (total,) = place.total
    assert (total["month"], total["reported_so_far"]) == ("2020 total", so_far)
    assert total["q975"] - so_far == pytest.approx(place.forecast[0]["q975"], rel=0.03)
    cases.iloc[-4] = np.nan
    (with_gap,) = found(cases).total
    assert with_gap["q025"] < total["median"] < with_gap["q975"] and with_gap["reported_so_far"] < so_far


def test_the_score_and_the_naive_rule_match_a_sum_by_hand():
    scores = scores_of(np.expm1([[0, 1, 2, 3, 4]]), np.expm1([3]))
    assert scores["score"] == pytest.approx(2 * (0.025 * 3 + 0.25 * 2 + 0.5 + 0 + 0.025) / 5)
    naive = np.log1p(seasonal_naive(np.expm1([3] * 12 + [4] * 12)))
    np.testing.assert_allclose(naive[0], [2.04, 3.326, 4, 4.674, 5.96], atol=1e-3)
