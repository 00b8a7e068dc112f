"""Counts so few that infections brought in from elsewhere would explain them.

With no importation in the model, any steady trickle of cases implies R0 = 1, however far below 1 it really is.
"""

import numpy as np

from malariafit.base.words import listed
from malariafit.checks.findings import Finding, finding
from malariafit.inference.inputs import Inputs

FEWEST, FEWEST_PER_1000 = 10, 0.1  # cases in a year
RECENT_YEARS = 3  # of those with a count
WARNING = (
    "Recent cases are so few that imported infections could explain them. "
    "The fit takes them all as local, so its R0 may be far too high."
)


def years_of_few_cases(inputs: Inputs) -> list[int]:
    """The years with very few cases, of the last that have a count. Of several series, the largest is judged."""
    assert inputs.model.fitting
    onset = inputs.model.fitting.onset
    counts = np.full(len(inputs.years), np.nan)
    for measure, series in inputs.analysis.series.items():
        if series.flow == onset:
            counts = np.fmax(counts, inputs.values_of(measure))
    few = counts < np.maximum(FEWEST, FEWEST_PER_1000 / 1000 * np.array(inputs.population))
    return [inputs.years[at] for at in np.flatnonzero(~np.isnan(counts))[-RECENT_YEARS:] if few[at]]


def few_cases_finding(inputs: Inputs) -> Finding:
    limit = f"under {FEWEST} cases, or under {FEWEST_PER_1000:g} for each 1,000 people"
    if years := years_of_few_cases(inputs):
        return finding("few_cases", False, WARNING, f"There were {limit}, in {listed(years)}.", years=years)
    return finding("few_cases", True, f"No recent count is {limit}, which imported infections could explain.")
