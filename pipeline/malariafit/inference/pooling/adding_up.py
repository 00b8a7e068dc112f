"""Adding up places that were fitted apart, and comparing them, draw by draw."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas
from scipy import special

from malariafit.inference.sampler.diagnostics import quantiles

EPISODES = "all_episodes"
ADDED = (EPISODES, "prevalence", "r0")  # episodes are summed, and the rest are weighted by population
KEPT_BY_YEAR = (*ADDED, "prevalence_2_to_10")  # the quantities whose draws a batch keeps


class Totals:
    """Sums over places, draw by draw.

    It takes one place at a time, so that memory does not grow with their number. `years` are those that all have.
    """

    def __init__(self, years: Sequence[int]) -> None:
        self.years = list(years)
        self.population = np.zeros(len(years))
        self._sums: dict[str, np.ndarray] = {}
        self._places_with: Counter[str] = Counter()
        self._last_r0: dict[str, np.ndarray] = {}

    def add(self, place: str, yearly: Mapping[str, np.ndarray], population: np.ndarray | None) -> None:
        """Take in one place's coupled (draws, years). A place with no population is compared, but not added."""
        self._last_r0[place] = yearly["r0"][:, -1].copy()
        if population is None:
            return
        self.population += population
        for name, draws in yearly.items():
            self._sums[name] = self._sums.get(name, 0.0) + (draws if name == EPISODES else draws * population)
            self._places_with[name] += 1

    def table(self) -> pandas.DataFrame:
        """The content of totals.csv. A quantity that some place lacks has no total."""
        parts = []
        for name, draws in self._sums.items():
            if self._places_with[name] == self._places_with["r0"]:
                interval = quantiles(draws if name == EPISODES else draws / self.population)
                parts.append(pandas.DataFrame({"quantity": name, "year": self.years, **interval}))
                parts[-1]["population"] = self.population.round()
        columns = ["quantity", "year", *quantiles(np.zeros(1)), "population"]
        return pandas.concat(parts, ignore_index=True) if parts else pandas.DataFrame(columns=columns)

    def standings(self) -> dict[str, dict[str, float]]:
        """By place: its chance of having the highest R0 in the last year, and the 95% range of its rank then."""
        if not self._last_r0:
            return {}
        ranks = 1 + _ranks(-np.array(list(self._last_r0.values())))
        firsts, lasts = np.quantile(ranks, [0.025, 0.975], axis=1, method="nearest")
        return {
            place: {"prob_worst": float(np.mean(draws == 1)), "rank_q025": int(first), "rank_q975": int(last)}
            for place, draws, first, last in zip(self._last_r0, ranks, firsts, lasts, strict=True)
        }


def coupled(draws: np.ndarray, scores: np.ndarray, joint_scores: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each column of one place's `draws`, reordered so that it moves with `joint_scores` as it did with `scores`.

    No value changes, so the place keeps its own intervals. The order is that of a stand-in: the column's regression on
    the scores, at the joint scores, plus a residual taken at random (after Iman and Conover, 1982).
    """
    normal = special.ndtri((_ranks(draws) + 0.5) / len(draws))
    centred = scores - scores.mean(axis=0)
    coefficients = np.linalg.lstsq(centred, normal)[0]
    stand_in = joint_scores @ coefficients + random.permutation(normal - centred @ coefficients)
    return np.take_along_axis(np.sort(draws, axis=0), _ranks(stand_in), axis=0)


def _ranks(columns: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(columns, axis=0, kind="stable"), axis=0)
