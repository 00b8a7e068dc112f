"""The tables of a batch that go into a plan: each place's estimates by year, its trend and its class."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas

from malariafit.base.records import Rows
from malariafit.inference.pooling.adding_up import EPISODES
from malariafit.inference.pooling.own_trends import OwnTrend
from malariafit.inference.sampler.diagnostics import QUANTILES, quantiles
from malariafit.inference.summaries.estimates import Quantiles
from malariafit.inference.summaries.summary import TREND_YEARS, quantiles_by_year
from malariafit.report.page.result import Result

INCIDENCE, PREVALENCE = "incidence", "prevalence"  # all episodes a year for each 1,000 people, and a share
CLASSED_PREVALENCE = ("prevalence_2_to_10", PREVALENCE)  # the first that the model has. WHO's cuts are for ages 2 to 10
CLASSES = ("very_low", "low", "moderate", "high")
YEARLY = ("place", "quantity", "year", *QUANTILES)
CLASSED = ("place", "by", "year", "class", *(f"prob_{name}" for name in CLASSES), "level_from")
TRENDS = ("place", "since", "until", *QUANTILES, "prob_fell", "own_change_after", "own_change")


@dataclass
class PlaceEstimates:
    """It takes one place's draws at a time. `cuts` are between the classes, by incidence and by prevalence."""

    cuts: Mapping[str, Sequence[float]]
    own_trends: Mapping[str, OwnTrend]
    yearly: Rows = field(default_factory=list)
    classes: Rows = field(default_factory=list)
    trends: Rows = field(default_factory=list)

    def add(self, result: Result, draws: Mapping[str, np.ndarray]) -> None:
        """`draws` are (draws, years), by quantity."""
        years, summary = result.inputs.years, result.summary
        incidence = 1000 * draws[EPISODES] / result.inputs.population
        by_quantity: dict[str, Mapping[int, Quantiles]] = {
            "r0": summary.r0,
            **{name: summary.observables.get(name, {}) for name in reversed(CLASSED_PREVALENCE)},
            INCIDENCE: quantiles_by_year(years, incidence),
            EPISODES: {} if result.nominal else summary.all_episodes,
        }
        self.yearly += [
            {"place": result.place, "quantity": quantity, "year": year} | {key: estimate[key] for key in QUANTILES}
            for quantity, by_year in by_quantity.items()
            for year, estimate in by_year.items()
        ]
        self._add_class(result, INCIDENCE, incidence[:, -1])
        if surveyed := next((name for name in CLASSED_PREVALENCE if name in draws), None):
            self._add_class(result, PREVALENCE, draws[surveyed][:, -1])
        self._add_trend(result, incidence)

    def _add_class(self, result: Result, by: str, draws: np.ndarray) -> None:
        chances = np.bincount(np.searchsorted(self.cuts[by], draws, side="right"), minlength=len(CLASSES)) / len(draws)
        level_from = "data" if result.episodes else "prior"
        cells = [result.place, by, result.year, CLASSES[chances.argmax()], *chances, level_from]
        self.classes.append(dict(zip(CLASSED, cells, strict=True)))

    def _add_trend(self, result: Result, incidence: np.ndarray) -> None:
        """After a rise in cases that no survey has seen, the trend ends at the last survey, as R0's does."""
        years = result.inputs.years
        last = years.index(result.quoted_year)
        first, own = max(last - TREND_YEARS, 0), self.own_trends.get(result.place)
        with np.errstate(all="ignore"):
            ratio = np.nan_to_num(incidence[:, last] / incidence[:, first], nan=1.0)
        cells = [result.place, years[first], years[last], *quantiles(ratio).values(), (ratio < 1).mean()]
        self.trends.append(dict(zip(TRENDS, [*cells, own and own.after, own and own.ratio], strict=True)))

    def latest(self, quantity: str) -> dict[str, dict]:
        """Each place's row of `yearly` for its last year."""
        return {row["place"]: row for row in self.yearly if row["quantity"] == quantity}

    def tables(self) -> dict[str, pandas.DataFrame]:
        """By the names of their files."""
        return {
            "yearly.csv": pandas.DataFrame(self.yearly, columns=list(YEARLY)),
            "classes.csv": pandas.DataFrame(self.classes, columns=list(CLASSED)),
            "trends.csv": pandas.DataFrame(self.trends, columns=list(TRENDS), dtype=object),
        }
