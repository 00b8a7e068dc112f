"""How much of a year's confirmed cases reached the counts, where the data say."""

import numpy as np

from malariafit.inference.analysis import CASES, TESTED
from malariafit.inference.inputs import Inputs

REPORTING_RATE, PRESUMED = "reporting_rate", "presumed"
POSITIVITY_IF_UNKNOWN = 0.5  # of presumed cases, in a place with no number tested; a modelling choice
LEAST = 0.02  # a year with next to no reports still has a logarithm


def _filled(values: np.ndarray, if_none: float) -> np.ndarray:
    """Yearly values with their gaps filled: linear between those known, and level beyond them."""
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known]) if len(known) else np.full(len(values), if_none)


def completeness(inputs: Inputs) -> np.ndarray:
    """By year, the cases counted over those that would be, were every report received and every case tested.

    Presumed cases are taken to be positive as often as those tested, and missing reports to be like the rest.
    """
    cases, tested = inputs.values_of(CASES), inputs.values_of(TESTED)
    with np.errstate(all="ignore"):
        positivity = _filled(np.where(tested > cases, cases / tested, np.nan), POSITIVITY_IF_UNKNOWN)
        confirmed = _filled(cases / (cases + positivity * inputs.values_of(PRESUMED)), 1.0)
    return np.maximum(confirmed * _filled(inputs.values_of(REPORTING_RATE), 1.0), LEAST)


def adjusted_cases(inputs: Inputs) -> np.ndarray:
    """By year, the confirmed cases with their `completeness` made good. NaN where there is no count."""
    return inputs.values_of(CASES) / completeness(inputs)
