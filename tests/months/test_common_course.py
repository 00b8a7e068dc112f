"""What a batch's places gain from each other, and what they must not."""

import numpy as np
import pandas
import pytest
from simulated_months import series, simulated

from malariafit.months.common_course import CommonCourse, common_logarithms, next_outlook
from malariafit.months.filtering import Filter
from malariafit.months.monthly_counts import MonthlyCounts
from malariafit.months.outlooks import past_outlooks
from malariafit.months.place_months import PlaceMonths


def batch(*places):
    counts = [MonthlyCounts.of(cases) for cases in places]
    return counts, CommonCourse.of(counts)


def found(counts, common):
    return PlaceMonths.of("Here", counts, np.random.default_rng(0), common)


def test_the_common_course_is_the_mean_and_does_not_jump_when_a_place_joins_leaves_or_misses_a_month():
    random = np.random.default_rng(0)
    whole = random.normal(5, 0.3, (30, 5)) + np.arange(5)
    np.testing.assert_allclose(common_logarithms(whole)[0], whole.mean(axis=1))

    course = random.normal(5, 1, 30)
    ragged = course[:, None] + [-3, -1, 0, 4, 9]
    ragged[:8, 4] = ragged[20:, 0] = ragged[12, 3] = ragged[25, 1:3] = course[25] = np.nan
    common, averaged = common_logarithms(ragged)
    np.testing.assert_allclose(common, course)
    assert averaged[[0, 8, 9, 12, 25]].tolist() == [4, 4, 5, 4, 2]


def test_small_clinics_with_one_course_are_forecast_better_together():
    expected = simulated(48, usual=10_000, step=0.25) / 1000
    clinics, common = batch(*map(series, np.random.default_rng(1).poisson(expected, (12, 48))))
    alone, together = ([found(x, shared).track_record["model"] for x in clinics[:4]] for shared in (None, common))
    assert np.mean([x["score"] for x in together]) < np.mean([x["score"] for x in alone])
    assert np.mean([x["coverage"] for x in together]) > 0.91


def test_a_past_forecast_is_the_one_that_hiding_every_places_later_months_gives():
    places, common = batch(*(simulated(36, seed=seed) for seed in range(3)), simulated(14, first="2016-11"))
    past = common.averaged_with(places[0], past_outlooks(Filter(places[0])))[30]
    hidden = [counts.until(pandas.Period("2017-06", "M")) for counts in places]
    np.testing.assert_allclose(next_outlook(hidden[0], CommonCourse.of(hidden)).quantiles, past.quantiles)
    assert not np.allclose(next_outlook(hidden[0], None).quantiles, past.quantiles, rtol=1e-3)


@pytest.mark.parametrize(
    "others",
    [[(40, "2015-01")], [(36, "2015-01")] * 3, [(40, "2016-09")] * 3, [(0, "2015-01")] * 3],
    ids=["two places", "the others stop sooner", "the others start too late", "the others have no months"],
)
def test_a_place_without_enough_company_keeps_its_own_forecast(others):
    company = [simulated(48, seed=seed, first=first)[:months] for seed, (months, first) in enumerate(others, 1)]
    (here, *_), common = batch(simulated(40), *company)
    np.testing.assert_array_equal(next_outlook(here, common).quantiles, Filter(here).through().outlook(12).quantiles)


def test_an_outbreak_in_every_place_at_once_raises_the_alerts_that_it_would_in_each_alone():
    places, common = batch(*(simulated(40, seed=seed) * np.r_[np.ones(38), 2.5, 2.5] for seed in range(3)))
    for counts in places:
        alerts = found(counts, common).alerts
        assert [row["month"] for row in alerts[-2:]] == ["2018-03", "2018-04"] and alerts == found(counts, None).alerts


@pytest.mark.parametrize("factors", [[100, 1], [0, 0], [0] * 12], ids=["mistyped", "just closed", "long closed"])
def test_stray_counts_in_one_place_hardly_move_anothers_forecast(factors):
    cases = [simulated(48, seed=seed) for seed in range(4)]
    (here, *_), common = batch(*cases)
    cases[1].iloc[-len(factors) :] *= factors
    spoilt = next_outlook(here, batch(*cases)[1])
    np.testing.assert_allclose(spoilt.quantiles, next_outlook(here, common).quantiles, rtol=0.1)
