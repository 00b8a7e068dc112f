"""A place's coming months, its year's total, and the forecasts that each past month would have given."""

import numpy as np
import pandas

from malariafit.base.records import Rows
from malariafit.months.filtering import QUANTILES, Filter, Outlook
from malariafit.months.monthly_counts import FEWEST_MONTHS, YEAR, MonthlyCounts

TOTAL_DRAWS = 4000
PastOutlooks = dict[int, Outlook]  # by the number of months that had passed


def named(quantiles: np.ndarray) -> dict[str, float]:
    return dict(zip(QUANTILES, quantiles.round(1).tolist(), strict=True))


def month_rows(counts: MonthlyCounts, outlook: Outlook) -> Rows:
    """A row for each month of an outlook that follows these counts."""
    months = pandas.period_range(counts.months[-1] + 1, periods=len(outlook.centre))
    return [{"month": str(month), **named(row)} for month, row in zip(months, outlook.quantiles, strict=True)]


def past_outlooks(state: Filter, ahead: int = YEAR) -> PastOutlooks:
    """Take a new filter through all its months, and forecast from each once there are enough."""
    usable = np.cumsum(np.isfinite(state.counts.cases))
    origins = (np.flatnonzero(usable >= FEWEST_MONTHS) + 1).tolist()
    return {seen: state.through(seen).outlook(ahead) for seen in origins}


def year_total(counts: MonthlyCounts, outlooks: PastOutlooks, random: np.random.Generator) -> Rows:
    """The row for the year of the first month forecast: its cases so far, and draws of the rest.

    A month that is missing from it is drawn from the forecast that was made for it. Without one, there is no row.
    """
    seen, passed = len(counts.months), counts.months[-1].month % YEAR
    this_year = np.arange(seen - passed, seen)
    missing = this_year[np.isnan(counts.cases[this_year])]
    if not all(month in outlooks for month in missing):
        return []
    totals = np.nansum(counts.cases[this_year]) + outlooks[seen].draws(TOTAL_DRAWS, random)[:, : YEAR - passed].sum(1)
    for month in missing:
        totals += outlooks[month].draws(TOTAL_DRAWS, random)[:, 0]
    quantiles = named(np.quantile(totals, list(QUANTILES.values())))
    so_far = float(np.nansum(counts.reported[this_year]))
    return [{"month": f"{(counts.months[-1] + 1).year} total", **quantiles, "reported_so_far": so_far}]
