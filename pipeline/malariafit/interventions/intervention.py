"""What an intervention may say, and the parameter values that several give over time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from malariafit.base.parallel import generator
from malariafit.base.settings import Settings
from malariafit.dynamics.emergence import MONTHS, best_months
from malariafit.inference.priors import Prior
from malariafit.models.ages import Ages
from malariafit.models.expressions import Number

RAMP_STEPS = 12
FADING_STEPS = 24  # in a year, for whatever repeats or wears off
# The kinds of change that move a parameter part of the way, in the order in which they act.
CHANGES: dict[str, Callable[..., np.ndarray]] = {
    "to": lambda _, size: size,
    "at_least": np.maximum,
    "add": np.add,
    "times": np.multiply,
}
Positive = Annotated[Number, Field(gt=0)]
SHIPPED_SPRAYING = "Four trials of spraying added to nets"  # how its source starts, in configs with no `stands_for`


class Intervention(Settings):
    """A change to some of a model's parameters, for a time.

    Times are in years after the end of the data. A size is a number or a prior, for a coverage of 1.
    """

    start: Number = Field(default=0, ge=0)
    ramp: Number = Field(default=0, ge=0)
    end: Number | None = None
    every: Number | None = Field(default=None, ge=1 / MONTHS)  # years between its returns
    rounds: int = Field(default=1, ge=1, le=MONTHS)  # each time, a month apart
    in_season: bool = False  # whether the rounds are in the months with most cases
    half_life: Positive | None = None  # of its strength, after each round
    steepness: Number = Field(default=1, gt=0, le=20)  # Weibull's shape: above 1, it holds up and then drops
    ages: Ages | None = None
    coverage: Number = 1
    wears_off: dict[str, Positive] = {}  # today's value halves in so many years
    campaign: dict[str, Prior] = {}  # a floor under the parameter, in proportion to the strength
    to: dict[str, Prior] = {}
    at_least: dict[str, Prior] = {}
    add: dict[str, Prior] = {}
    times: dict[str, Prior] = {}
    cures: Number = Field(default=0, ge=0, le=1)  # the share of the infected among those covered, at each round
    stands_for: str = ""  # one of the model's `fitting.campaigns`, which takes its place where the data record that
    size_source: str = ""  # without one, results say that the size is assumed
    caveat: str = ""  # stands beside the result of every scenario that has it

    @classmethod
    def expand(cls, given: Any) -> Any:
        is_earlier = isinstance(given, dict) and str(given.get("size_source")).startswith(SHIPPED_SPRAYING)
        return {"stands_for": "spraying"} | given if is_earlier and "add" in given else given

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not 0 <= self.coverage <= 1:
            raise ValueError(f"coverage: {self.coverage:g} is not a share. Give one from 0 to 1, such as 0.8 for 80%")
        if self.end is not None and self.end <= self.start:
            raise ValueError("end must be after start")
        if not (self.parameters or self.cures):
            raise ValueError("has no effect. Name a parameter under 'to', 'at_least', 'add' or 'times'")
        if self.ages and not 0 <= self.ages[0] < self.ages[1]:
            raise ValueError("ages: give the youngest and then the oldest, in years, such as [0.25, 5]")
        if self.every and self.rounds > self.every * MONTHS + 1e-9:
            raise ValueError(f"rounds: {self.rounds}, a month apart, do not fit in {self.every:g} years")
        if self.in_season and self.every and self.every % 1:
            raise ValueError("every: must be a whole number of years, since the rounds are `in_season`")
        if self.parameters and (self.every or self.rounds > 1) and not self.half_life:
            raise ValueError("it repeats, so it needs a `half_life`, in years. Without one, the first round would last")
        return self

    @property
    def parameters(self) -> list[str]:
        return [*self.wears_off, *self.campaign, *self.to, *self.at_least, *self.add, *self.times]

    @property
    def comes_in_rounds(self) -> bool:
        return bool(self.every or self.half_life or self.cures or self.in_season or self.rounds > 1)

    @property
    def changes_at(self) -> list[float]:
        """When it starts, gains strength and ends."""
        return [*np.linspace(self.start, self.start + self.ramp, RAMP_STEPS + 1), self.end or 0]

    def round_times(self, years: float, season: Sequence[float] | None = None) -> np.ndarray:
        """When each round starts, within so many years. `season` has each calendar month's share of the cases."""
        offsets = np.arange(self.rounds) / MONTHS
        if self.in_season:
            assert season
            offsets = (best_months(season, self.rounds) / MONTHS - self.start).round(9) % 1
        returns = np.arange(self.start, years, self.every) if self.every else np.array([self.start])
        times = np.unique(np.add.outer(returns, offsets).round(9))
        return times[times < min(self.end or years, years) - 1e-6]

    def rounds_at(self, years: int, season: Sequence[float] | None = None) -> list[float]:
        """The times between which it holds still, beyond `changes_at`."""
        fading = np.arange(years * FADING_STEPS) / FADING_STEPS if self.comes_in_rounds or self.wears_off else ()
        return [*fading, *(self.round_times(years, season) if self.comes_in_rounds else ())]

    def reach(self, times: np.ndarray) -> np.ndarray:
        """The share of the people of its ages that it covers at these times."""
        reached = np.clip((times - self.start) / self.ramp, 0, 1) if self.ramp else times >= self.start - 1e-8
        return self.coverage * reached * (times < (self.end or np.inf))

    def strength(self, times: np.ndarray, season: Sequence[float] | None = None) -> np.ndarray:
        """Its reach, less what has worn off since the latest round."""
        if not self.comes_in_rounds:
            return self.reach(times)
        rounds = self.round_times(np.ceil(times.max()) + 1, season)
        latest = np.append(-np.inf, rounds)[np.searchsorted(rounds, times, side="right")]
        left = 0.5 ** (((times - latest) / self.half_life) ** self.steepness) if self.half_life else latest > -np.inf
        return self.reach(times) * left

    def covers(self, ages: Ages | None) -> bool:
        """Whether it is for all of these ages. None stands for everyone."""
        return self.ages is None or (ages is not None and self.ages[0] <= ages[0] and ages[1] <= self.ages[1])


def shared_scores(draws: int, *purpose: str) -> np.ndarray:
    """Evenly spaced quantiles of a standard normal, in an order that depends on the purpose alone."""
    return special.ndtri((generator(0, *purpose).permutation(draws) + 0.5) / draws)


def sizes_by_draw(parameter: str, size: Prior, draws: int) -> np.ndarray:
    """A change's size for each draw: its prior's evenly spaced quantiles, shuffled.

    Every scenario with that prior on that parameter gets the same sizes, in every place.
    """
    return size.at(shared_scores(draws, parameter, size.describe()))


def changed_values(
    parts: Sequence[Intervention],
    fitted: Mapping[str, np.ndarray],
    times: np.ndarray,
    season: Sequence[float] | None = None,
    ages: Ages | None = None,
) -> dict[str, np.ndarray]:
    """Each parameter that the interventions touch, as (draws, times): at these ages, or else at those of no limit."""
    values = {name: fitted[name][:, None] * np.ones(len(times)) for part in parts for name in part.parameters}
    acting = [(part, part.strength(times, season)) for part in parts if part.covers(ages)]
    for part, strength in acting:
        for name, half_life in part.wears_off.items():
            lost = 1 - 0.5 ** (np.maximum(times - part.start, 0) / half_life)
            values[name] = values[name] * (1 - strength * lost)
    for kind, change in CHANGES.items():
        for part, strength in acting:
            for name, size in getattr(part, kind).items():
                now = values[name]
                at_full_strength = change(now, sizes_by_draw(name, size, len(now))[:, None])
                values[name] = now + strength * (at_full_strength - now)
    for part, strength in acting:
        for name, size in part.campaign.items():
            values[name] = np.maximum(values[name], strength * sizes_by_draw(name, size, len(values[name]))[:, None])
    return values
