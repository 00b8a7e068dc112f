"""Population for years without a count, and counts from rates."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from malariafit.base.errors import UserError
from malariafit.reader.file_series import FileSeries
from malariafit.reader.observation import Observation

MOST_YEARS_BEYOND = 5


def population_for(
    counts: Mapping[int, float], years: Sequence[int], where: str, rough: Container[int] = ()
) -> tuple[np.ndarray, list[str]]:
    """Mid-year populations, and warnings. Growth is geometric between counts, and goes on at the nearest rate.

    A `rough` year needs no count within reach. With only one count, it has that one's population.
    """
    known = sorted(counts)
    if not known or min(counts.values()) <= 0:
        raise UserError(f"{where}: needs a population above zero. Add a table with year and population.")
    wanted = np.asarray(years)
    logs = np.log([counts[year] for year in known])
    early, late = np.minimum(wanted - known[0], 0), np.maximum(wanted - known[-1], 0)
    outside = wanted[late - early > 0]
    interpolated = np.interp(wanted, known, logs)
    if not len(outside):
        return np.exp(interpolated), []
    span = f"{where}: the population is known from {known[0]} to {known[-1]}"
    needed = [year for year in outside if year not in rough]
    if _within_reach(counts, needed) != needed:
        raise UserError(
            f"{span}, but is needed for {', '.join(map(str, needed))}. It can be extrapolated for {MOST_YEARS_BEYOND} "
            "years, from two counts or more. Add a population for those years, or set first_year and last_year."
        )
    rates = np.diff(logs) / np.diff(known) if known[1:] else np.zeros(1)
    warning = f"{span}, and is extrapolated to {', '.join(map(str, outside))}."
    return np.exp(interpolated + early * rates[0] + late * rates[-1]), [warning]


def _within_reach(counts: Mapping[int, float], years: Iterable[int]) -> list[int]:
    reach = MOST_YEARS_BEYOND if len(counts) > 1 else 0
    return [year for year in years if counts and min(counts) - reach <= year <= max(counts) + reach]


def population_within_reach(counts: Mapping[int, float], years: Iterable[int]) -> dict[int, float]:
    """The population in each of the years for which it is counted or can be worked out."""
    near = _within_reach(counts, years)
    return dict(zip(near, population_for(counts, near, "")[0].round(3).tolist(), strict=True)) if near else {}


def counts_from_rates(rates: FileSeries, counts: Mapping[int, float], where: str) -> tuple[FileSeries, list[str]]:
    """Turn rates into whole numbers of people, with warnings.

    A year too far from every count of the population is left out.
    """
    if not counts:
        raise UserError(f"{where}: holds rates per {rates.per:,}, which need a population. Add the population first.")
    years = _within_reach(counts, rates.values)
    people, warnings = population_for(counts, years, where) if years else (np.empty(0), [])
    if beyond := [str(year) for year in rates.values if year not in years]:
        warnings.append(f"{where}: the rates for {', '.join(beyond)} are left out, as no population is near enough.")
    rows = []
    for year, size in zip(years, people, strict=True):
        numbers = [float(round(rate * size / rates.per)) for rate in rates.values[year] if rate is not None]
        rows.append(Observation.of_year(rates.measure, year, *numbers))
    return replace(rates, observations=rows, per=0), warnings
