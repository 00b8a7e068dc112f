"""What each package would do in each place of a batch. A plan for any budget follows from this and the prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from malariafit.base.records import Record, Rows
from malariafit.inference.sampler.diagnostics import quantiles
from malariafit.interventions.scenarios import BASELINE
from malariafit.planning.packages import Packages
from malariafit.planning.place_packages import PlacePackages


class PlaceFacts(Record):
    place: str
    first_year: int  # of the plan
    people: float  # in the last year of the data
    incidence: float  # that year's episodes for each 1,000 people
    share_in_season: float | None  # of its cases, in its best four months in a row
    level_is_known: bool  # whether its data say how many episodes there are in all
    converged: bool
    withheld: dict[str, str]
    solver_error: float


@dataclass(frozen=True)
class Prospects:
    """The axes of its arrays are in the order of `places`, `packages.contents` and `packages.bought`."""

    packages: Packages
    places: list[PlaceFacts]
    left_out: dict[str, str]  # the batch's other places, each with the reason
    episodes: np.ndarray  # (draws, places, packages), over all the years. NaN where a package is withheld
    with_no_change: np.ndarray  # (draws, places): the same, if today's control stayed as it is
    reached: np.ndarray  # (places, interventions)

    @classmethod
    def of(
        cls, packages: Packages, solved: Sequence[tuple[PlaceFacts, PlacePackages]], left_out: Mapping[str, str]
    ) -> Self:
        outcomes = [outcome for _, outcome in solved]
        withheld = np.full_like(outcomes[0].episodes[BASELINE], np.nan)
        episodes = [[each.episodes.get(name, withheld) for name in packages.contents] for each in outcomes]
        return cls(
            packages,
            [facts for facts, _ in solved],
            dict(left_out),
            np.transpose(episodes, (2, 0, 1)),
            np.transpose([each.episodes[BASELINE] for each in outcomes]),
            np.array([[each.reached.get(name, 0.0) for name in packages.bought] for each in outcomes]),
        )

    @property
    def names(self) -> list[str]:
        return [facts.place for facts in self.places]

    @cached_property
    def offered(self) -> np.ndarray:
        return np.isfinite(self.episodes[0])

    @cached_property
    def averted(self) -> np.ndarray:
        """Against buying nothing, as (draws, places, packages)."""
        return np.nan_to_num(self.episodes[..., :1] - self.episodes)

    def costs(self, prices: np.ndarray) -> np.ndarray:
        """As (places, packages), in whole units of the currency. `prices` are by intervention, after any other axes."""
        holds = np.array([np.isin(self.packages.bought, names) for names in self.packages.contents.values()])
        return np.round((self.reached * prices[..., None, :]) @ holds.T)

    @property
    def rows(self) -> Rows:
        """A row for each place and package."""
        rows = []
        for row, facts in enumerate(self.places):
            for column, package in enumerate(self.packages.contents):
                draws = {"episodes": self.episodes[:, row, column], "averted": self.averted[:, row, column]}
                cells = {f"{name}_{key}": x.round() for name in draws for key, x in interval_of(draws[name]).items()}
                shown = cells if self.offered[row, column] else dict.fromkeys(cells)
                reason = facts.withheld.get(package)
                rows.append({"place": facts.place, "package": package, **shown, "withheld": reason})
        return rows


def interval_of(draws: np.ndarray) -> dict[str, np.float64]:
    """The median and the ends of the 95% interval."""
    return {key: value for key, value in quantiles(draws).items() if key in ("q025", "median", "q975")}
