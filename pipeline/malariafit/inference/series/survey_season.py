"""How much higher a survey reads in its own months than over the year, on the logit scale.

Infections come with the season of the cases, and each fades at a steady rate. So prevalence follows that season, later
and more gently.
"""

from collections.abc import Sequence

import numpy as np

from malariafit.base.units import YEAR
from malariafit.inference.analysis import SurveySeason
from malariafit.inference.series.surveys import months_of
from malariafit.tables.observations import Observation

MONTHS = 12


def monthly_offsets(shares: Sequence[float], memory: float) -> np.ndarray:
    """By calendar month, the logarithm of a low prevalence over its yearly mean. `memory` is in days."""
    harmonics = np.fft.rfft(MONTHS * np.array(shares))
    return np.log(np.fft.irfft(harmonics / (1 + 2j * np.pi * np.arange(len(harmonics)) * memory / YEAR)))


def season_offsets(
    rows: Sequence[Observation], shares: Sequence[float] | None, season: SurveySeason | None
) -> np.ndarray:
    """For each survey. It is 0 where the place's season, or the survey's months, are not known."""
    if not (shares and season):
        return np.zeros(len(rows))
    offsets = monthly_offsets(shares, season.memory)
    return np.array(
        [offsets[np.arange(*months_of(row, row.year)) % MONTHS].mean() if row.months else 0 for row in rows]
    )
