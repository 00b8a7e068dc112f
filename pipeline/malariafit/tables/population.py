"""Population for years without a count."""

from collections.abc import Mapping, Sequence

import numpy as np

from malariafit.base.errors import UserError

MOST_YEARS_BEYOND = 5


def population_for(counts: Mapping[int, float], years: Sequence[int], where: str) -> tuple[np.ndarray, list[str]]:
    """Mid-year populations, and warnings. Growth is geometric between counts, and goes on at the nearest rate."""
    known = sorted(counts)
    if not known or min(counts.values()) <= 0:
        raise UserError(f"{where}: needs a population above zero. Add a table with year and population.")
    wanted = np.asarray(years)
    logs = np.log([counts[year] for year in known])
    early, late = np.minimum(wanted - known[0], 0), np.maximum(wanted - known[-1], 0)
    outside = wanted[late - early > 0]
    result = np.interp(wanted, known, logs)
    if not len(outside):
        return np.exp(result), []
    span = f"{where}: the population is known from {known[0]} to {known[-1]}"
    listed = ", ".join(map(str, outside))
    if len(known) < 2 or (late - early).max() > MOST_YEARS_BEYOND:
        raise UserError(
            f"{span}, but is needed for {listed}. It can be extrapolated for {MOST_YEARS_BEYOND} years, "
            "from two counts or more. Add a population for those years, or set first_year and last_year."
        )
    rates = np.diff(logs) / np.diff(known)
    return np.exp(result + early * rates[0] + late * rates[-1]), [f"{span}, and is extrapolated to {listed}."]
