"""Each place's counts against the trend that all the places have in common. No model is involved.

A change that comes everywhere at once may be one of testing. One place's departure from it is more likely real.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas

from malariafit.inference.analysis import CASES
from malariafit.inference.inputs import Inputs
from malariafit.inference.series.completeness import adjusted_cases

FEWEST_PLACES, FEWEST_YEARS = 3, 4
FEWEST_ON_EACH_SIDE = 2  # years, so that one bad year is no change
POLISHES = 4


class OwnTrend(NamedTuple):
    """Cases per 1,000 people, by year."""

    own: pandas.Series
    common: pandas.Series  # the common trend, at the place's level before the change
    after: int  # the last year before its clearest departure from that trend
    ratio: float  # its cases since then, over those that the common trend would have given


def own_trends(places: Mapping[str, Inputs]) -> dict[str, OwnTrend]:
    """For each place with enough counts. The common trend is by median polish, which a few places cannot bend."""
    rates = {
        place: pandas.Series(1000 * (adjusted_cases(inputs) + 0.5) / inputs.population, inputs.years).dropna()
        for place, inputs in places.items()
        if len(inputs.observed(CASES)) >= FEWEST_YEARS
    }
    if len(rates) < FEWEST_PLACES:
        return {}
    table = pandas.DataFrame(rates).sort_index().apply(np.log)
    common = pandas.Series(0.0, table.index)
    for _ in range(POLISHES):
        common = (table - table.sub(common, axis=0).median()).median(axis=1)
    return {place: _against(own, common[own.index]) for place, own in rates.items()}


def _against(own: pandas.Series, log_common: pandas.Series) -> OwnTrend:
    gaps, count = np.log(own.to_numpy()) - log_common.to_numpy(), len(own)

    def change(split: int) -> float:
        return gaps[split:].mean() - gaps[:split].mean()

    splits = range(FEWEST_ON_EACH_SIDE, count - FEWEST_ON_EACH_SIDE + 1)
    split = max(splits, key=lambda split: change(split) ** 2 * split * (count - split))
    common = (log_common + gaps[:split].mean()).apply(np.exp)
    return OwnTrend(own, common, int(own.index[split - 1]), float(np.exp(change(split))))
