"""Checks of a place's yearly values against each other. Each finding is a plain sentence."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from malariafit.base.words import listed
from malariafit.reader.measures.counts import MOST_PER_HEAD
from malariafit.tables.population import population_within_reach
from malariafit.tables.store import Measures

JUMP = 2.0  # a factor from one year to the next
FEWEST_FOR_A_JUMP = 50  # smaller counts double by chance
FEWEST_FOR_A_RUNNING_TOTAL = 5
RUNNING_TOTAL_STEP = 0.25  # the mean yearly rise, as a share of the first value
DOUBTFUL_GROWTH, IMPOSSIBLE_GROWTH = 1.1, 1.5  # of a population, in a year
REPORTING_FALL = 0.1  # below an earlier year's share of reports
COUNTS = ("cases", "deaths", "tested", "estimated_cases")
NEED_NO_POPULATION = ("net_use", "reporting_rate")


class Ceiling(NamedTuple):
    measure: str
    limit: str
    factor: float
    error: bool
    text: str


CEILINGS = (
    Ceiling("deaths", "cases", 1, True, "deaths are above cases"),
    Ceiling("deaths", "population", 0.05, True, "deaths are above a twentieth of the population"),
    Ceiling("cases", "population", MOST_PER_HEAD, True, f"cases are above {MOST_PER_HEAD} times the population"),
    Ceiling(
        "estimated_cases",
        "population",
        MOST_PER_HEAD,
        True,
        f"estimates are above {MOST_PER_HEAD} times the population",
    ),
    Ceiling("cases", "population", 1, False, "cases are above the population"),
    Ceiling("cases", "tested", 1, False, "confirmed cases are above the number tested"),
    Ceiling("cases", "estimated_cases", 1, False, "confirmed cases are above the estimate of all cases"),
)


class Findings(NamedTuple):
    errors: list[str]
    warnings: list[str]


def year_list(years: Iterable[int]) -> str:
    """Years written as runs, such as "2001, 2004-2007"."""
    groups = itertools.groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0])
    runs = [[year for _, year in group] for _, group in groups]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def audit(place: str, measures: Measures, years: Sequence[int], observed: Sequence[str]) -> Findings:
    """Check a place's yearly values against each other, for errors and warnings.

    Only `years` are judged. Gaps, jumps and running totals are looked for in the `observed` measures.
    """
    census = measures.get("population", {})
    used = {name: {year: by_year[year] for year in years if year in by_year} for name, by_year in measures.items()}
    used["population"] = population_within_reach(census, years)
    findings = Findings([], [])
    for ceiling in CEILINGS:
        if excess := _above(used.get(ceiling.measure, {}), used.get(ceiling.limit, {}), ceiling.factor):
            (findings.errors if ceiling.error else findings.warnings).append(f"{place}: {ceiling.text} {excess}.")
    first = max((year for year in census if year <= years[0]), default=years[0])
    last = min((year for year in census if year >= years[-1]), default=years[-1])
    for (early, before), (late, after) in itertools.pairwise(sorted(census.items())):
        growth = max(after / before, before / after) ** (1 / (late - early))
        if growth > DOUBTFUL_GROWTH and late > first and early < last:
            (findings.errors if growth > IMPOSSIBLE_GROWTH else findings.warnings).append(
                f"{place}: the population goes from {before:,.0f} in {early} to {after:,.0f} in {late}, "
                "faster than births and deaths allow. Check for a slip, another unit or a new boundary."
            )
    for name in observed:
        if name in COUNTS:
            findings.warnings.extend(f"{place}: {text}" for text in _course(name, used.get(name, {}), years))
    return findings


def _above(values: dict[int, float], limits: dict[int, float], factor: float = 1) -> str:
    years = [year for year in values if year in limits and values[year] > factor * limits[year]]
    if not years:
        return ""
    worst = max(years, key=lambda year: values[year] - factor * limits[year])
    when = f" in {worst}" if len(years) > 1 else ""
    return f"in {year_list(years)} ({values[worst]:,.0f} against {limits[worst]:,.0f}{when})"


def _course(measure: str, values: dict[int, float], years: Sequence[int]) -> Iterator[str]:
    name = "numbers tested" if measure == "tested" else measure.replace("_", " ")
    if gaps := [year for year in years if year not in values]:
        yield f"{name} are missing for {year_list(gaps)}. They count as unknown, not as zero."
    jumps = [
        f"{year} ({values[year - 1]:,.0f} to {value:,.0f})"
        for year, value in values.items()
        if year - 1 in values
        and max(value, values[year - 1]) >= max(JUMP * min(value, values[year - 1]), FEWEST_FOR_A_JUMP)
    ]
    if jumps:
        yield f"{name} jump by a factor of {JUMP:g} or more in {', '.join(jumps)}. Reporting may have changed."
    series = list(values.values())
    if len(series) >= FEWEST_FOR_A_RUNNING_TOTAL and series == sorted(series):
        step = (series[-1] - series[0]) / (len(series) - 1)
        if step >= RUNNING_TOTAL_STEP * series[0] > 0:
            yield (
                f"{name} never fall, and rise from {series[0]:,.0f} to {series[-1]:,.0f}, so they look cumulative. "
                "Each year needs its own count."
            )


def _fall_in_reporting(rates: dict[int, float]) -> Iterator[str]:
    best = dict(zip(rates, itertools.accumulate(rates.values(), max), strict=True))
    if low := [year for year, rate in rates.items() if round(best[year] - rate, 6) >= REPORTING_FALL]:
        falls = listed(f"{rates[year]:.0%} in {year}" for year in low)
        yield (
            f"reporting fell to {falls}, from {best[low[0]]:.0%} of reports received. "
            "Fewer cases in those years need not mean less malaria."
        )


def above_its_country(place: str, part: Measures, country: str, whole: Measures) -> list[str]:
    return [
        f"{place} is above {country}, in which it lies, for {name.replace('_', ' ')} {excess}. "
        "The two sources cannot both be right, or they count different things."
        for name, values in part.items()
        if name in (*COUNTS, "population") and (excess := _above(values, whole.get(name, {})))
    ]


def new_findings(place: str, before: Measures, after: Measures) -> Findings:
    """What is found after a change, and was not before it. Each measure is judged over its own years."""

    def findings_in(measures: Measures) -> Findings:
        years = sorted({year for name, values in measures.items() if name not in NEED_NO_POPULATION for year in values})
        findings = audit(place, measures, years, ()) if years else Findings([], [])
        for name in measures.keys() & set(COUNTS):
            span = range(min(measures[name]), max(measures[name]) + 1)
            findings.warnings.extend(f"{place}: {text}" for text in _course(name, measures[name], span))
        findings.warnings.extend(f"{place}: {text}" for text in _fall_in_reporting(measures.get("reporting_rate", {})))
        known = population_within_reach(measures.get("population", {}), years)
        if known and (beyond := set(years) - set(known)):
            findings.warnings.append(
                f"{place}: no population is near enough to {year_list(beyond)}. A fit that includes it will stop. "
                "Check the year, or add a population."
            )
        return findings

    old, new = findings_in(before), findings_in(after)
    return Findings(*(sorted(set(now) - set(then)) for then, now in zip(old, new, strict=True)))
