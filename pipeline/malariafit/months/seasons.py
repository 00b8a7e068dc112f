"""A place's season: each month's share of the cases, its peak, its best months, and the rule for chemoprevention."""

from typing import Any, NamedTuple

import numpy as np
import pandas

from malariafit.months.filtering import Filter, as_cases, counting_variance
from malariafit.months.monthly_counts import FEWEST_MONTHS, YEAR, MonthlyCounts
from malariafit.months.structure import HARMONICS, SEASON

DRAWS, YEARS_FOR_EACH_DRAW = 1000, 15
FEWEST_CASES = 50  # in all its months. Fewer say nothing of a season
LENGTHS = (3, 4, 5)  # of the runs of best months
# Chemoprevention suits a place where this share of a year's cases falls in so many months in a row, in half its years.
RULE_SHARE, RULE_LENGTH, RULE_MONTHS = 0.6, 4, 3 * YEAR
ENDS = ("q025", "q975")
COLUMNS = (
    *("peak", "peak_earliest", "peak_latest"),
    *(f"best_{length}_{key}" for length in LENGTHS for key in ("first", "last", "share", *ENDS)),
    *("prob_chemoprevention", "years_judged", "years_meeting_rule"),
)


class FoundSeason(NamedTuple):
    row: dict[str, Any]  # by `COLUMNS`. Months are numbered from 1
    shares: list[dict[str, float]]  # each month's median and 95% interval, from January


def has_season(counts: MonthlyCounts) -> bool:
    return counts.count >= FEWEST_MONTHS and np.nansum(counts.cases) >= FEWEST_CASES


def mean_season(cases: pandas.Series, reporting_rate: pandas.Series | None = None) -> np.ndarray | None:
    """Each calendar month's share of a usual year's cases, from January. The twelve are positive, and sum to 1.

    The series have a monthly PeriodIndex, as `Stored.by_month` gives them. Trends, gaps and stray months are allowed
    for. None if there are fewer than `FEWEST_MONTHS` months, or `FEWEST_CASES` cases. It is not random.
    """
    counts = MonthlyCounts.of(cases, reporting_rate)
    if not has_season(counts):
        return None
    state = Filter(counts).through()
    return _shares(_usual_year(counts, state.weights @ state.mean[:, SEASON]))


def _usual_year(counts: MonthlyCounts, coefficients: np.ndarray) -> np.ndarray:
    """log(1 + cases) in each month, at the place's mean level."""
    return np.nanmean(np.log1p(counts.cases)) + coefficients @ HARMONICS.T


def _shares(logarithms: np.ndarray) -> np.ndarray:
    cases = as_cases(logarithms) + 1e-3  # so that a year with no cases is flat
    return cases / cases.sum(axis=-1, keepdims=True)


def _runs(shares: np.ndarray, length: int) -> np.ndarray:
    """The share in the run of months that starts at each month. A run may pass from December to January."""
    months = np.arange(YEAR)
    return shares @ (np.subtract.outer(months, months) % YEAR < length).astype(float)


def _peak_interval(shares: np.ndarray, peak: int) -> tuple[int, int]:
    """The first and last month of the shortest run that holds the peak, and the peak of 95% of the draws."""
    chances = np.bincount(shares.argmax(axis=1), minlength=YEAR) / len(shares)
    for length in range(1, YEAR):
        held = _runs(chances, length) * ((peak - np.arange(YEAR)) % YEAR < length)
        if held.max() >= 0.95:
            return int(held.argmax()), (int(held.argmax()) + length - 1) % YEAR
    return 0, YEAR - 1


def _chance_of_rule(state: Filter, chosen: np.ndarray, usual: np.ndarray, random: np.random.Generator) -> float:
    """The share of the draws of the season under which at least half of all years meet the rule.

    A year is the usual one with its own anomaly and noise, since that is what a programme would count.
    """
    sizes, shape = state.sizes, (len(chosen), YEARS_FOR_EACH_DRAW)
    step, persistence = sizes.anomaly[chosen, None], sizes.persistence[chosen, None]
    noise = np.sqrt(sizes.noise[chosen, None] ** 2 + counting_variance(usual))
    years = usual[:, None, :] + noise[:, None, :] * random.standard_normal((*shape, YEAR))
    anomaly = step / np.sqrt(1 - persistence**2) * random.standard_normal(shape)
    for month in np.roll(np.arange(YEAR), -int(usual.mean(axis=0).argmin())):
        years[:, :, month] += anomaly
        anomaly = persistence * anomaly + step * random.standard_normal(shape)
    meets = _runs(_shares(years), RULE_LENGTH).max(axis=-1) >= RULE_SHARE
    return float(np.mean(meets.mean(axis=1) >= 0.5))


def _rule_as_counted(counts: MonthlyCounts, lowest: int) -> dict[str, int]:
    """The rule on the counts themselves. Years start at the lowest month, so that none splits a season."""
    cases = counts.cases[(lowest + 1 - counts.months[0].month) % YEAR :]
    years = cases[: len(cases) // YEAR * YEAR].reshape(-1, YEAR)
    years = years[years.sum(axis=1) > 0]
    best = _runs(years / years.sum(axis=1, keepdims=True), RULE_LENGTH).max(axis=1)
    return {"years_judged": len(years), "years_meeting_rule": int((best >= RULE_SHARE).sum())}


def _interval(draws: np.ndarray) -> dict[str, float]:
    return dict(zip(("share", *ENDS), np.quantile(draws, [0.5, 0.025, 0.975]).round(3).tolist(), strict=True))


def season_of(state: Filter, random: np.random.Generator) -> FoundSeason:
    """From a filter that has seen all its months."""
    counts, chosen = state.counts, random.choice(len(state.weights), DRAWS, p=state.weights)
    distinct, position = np.unique(chosen, return_inverse=True)
    roots = np.linalg.cholesky(state.covariance[distinct, SEASON, SEASON])[position]
    departures = np.einsum("dij,dj->di", roots, random.standard_normal(roots.shape[:2]))
    usual = _usual_year(counts, state.mean[chosen, SEASON] + departures)
    shares = _shares(usual)
    typical = shares.mean(axis=0)

    peak = int(typical.argmax())
    earliest, latest = _peak_interval(shares, peak)
    row: dict[str, Any] = {"peak": peak + 1, "peak_earliest": earliest + 1, "peak_latest": latest + 1}
    for length in LENGTHS:
        first = int(_runs(typical, length).argmax())
        best = {"first": first + 1, "last": (first + length - 1) % YEAR + 1} | _interval(
            _runs(shares, length)[:, first]
        )
        row |= {f"best_{length}_{key}": value for key, value in best.items()}
    if counts.count >= RULE_MONTHS:
        row["prob_chemoprevention"] = round(_chance_of_rule(state, chosen, usual, random), 2)
        row |= _rule_as_counted(counts, int(typical.argmin()))
    return FoundSeason(dict.fromkeys(COLUMNS) | row, [_interval(month) for month in shares.T])
