"""How much more likely a place's draws are among its fellows than under its own prior.

Given the common values and the spreads between places, each trait of a place is normal. But a place may stand apart,
in its transmission or in its reporting. In transmission it then keeps its own prior. In reporting it keeps the common
value, with a far wider spread, so that its counts still say something.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from malariafit.inference.pooling.evidence import TraitDraws
from malariafit.inference.traits import Trait

CHANCE_APART = 0.1  # before a place's data are seen
# Prior spreads. A walk's jumps give the traits of reporting far longer tails than the normal prior that stands for
# theirs, so dividing by that would reward a wild draw without limit. A draw further out counts as if it lay here.
FURTHEST = 3
WIDEST = 35.0  # log ratio. A product of two then fits single precision, which halves the time


class States(NamedTuple):
    """States of what the places share, as (states, traits), in prior spreads from the prior's centre."""

    commons: np.ndarray
    spreads: np.ndarray  # between places


class Densities:
    """The log densities of the shared traits in some states, as linear forms in a place's `Likeness` terms."""

    def __init__(self, shared: Sequence[Trait], states: States, chance_apart: float = CHANCE_APART) -> None:
        self._shared, self._states, self.chance_apart = shared, states, chance_apart

    def _form(self, of_reporting: bool, variances: np.ndarray) -> np.ndarray:
        columns = [at for at, trait in enumerate(self._shared) if trait.of_reporting == of_reporting]
        commons, variances = self._states.commons[:, columns], variances[:, columns]
        constants = -(commons**2 / variances + np.log(variances)) / 2
        parts = [-0.5 / variances, commons / variances, constants, np.ones((len(commons), 1))]
        return np.hstack(parts).T.astype(np.float32)

    @cached_property
    def transmission(self) -> np.ndarray:
        return self._form(False, self._states.spreads**2)

    @cached_property
    def reporting(self) -> np.ndarray:
        return self._form(True, self._states.spreads**2)

    @cached_property
    def reporting_apart(self) -> np.ndarray:
        further = np.array([trait.apart / trait.spread for trait in self._shared])
        return self._form(True, self._states.spreads**2 + further**2)


class Likeness:
    """One place's draws, ready to be weighed in any states. A shared trait that it lacks counts for nothing."""

    def __init__(self, shared: Sequence[Trait], draws: TraitDraws, slopes: np.ndarray) -> None:
        self._draws, self._compared = draws, draws.values - draws.assumed @ slopes
        self._transmission = self._terms([trait for trait in shared if not trait.of_reporting])
        self._reporting = self._terms([trait for trait in shared if trait.of_reporting])
        self.is_tied = any(trait.of_reporting and trait.name in self._columns for trait in shared)

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {trait.name: column for column, trait in enumerate(self._draws.traits)}

    def _terms(self, shared: list[Trait]) -> np.ndarray:
        """For each draw: each trait's square, its value and a 1; and last, less the log density of its own prior."""
        standard, held = np.zeros((2, len(self._compared), len(shared)))
        own_prior = np.zeros(len(standard))
        for at, trait in enumerate(shared):
            if (column := self._columns.get(trait.name)) is None:
                continue
            own = self._draws.traits[column]
            scores = (self._draws.values[:, column] - own.centre) / own.spread
            beyond = scores - scores.clip(-FURTHEST, FURTHEST) if trait.of_reporting else 0
            standard[:, at] = (self._compared[:, column] - own.spread * beyond - trait.centre) / trait.spread
            held[:, at] = 1
            if own.counted:
                own_prior -= np.square(scores - beyond) / 2 + np.log(own.spread / trait.spread)
        return np.column_stack([standard**2, standard, held, -own_prior]).astype(np.float32)

    def of_reporting(self, densities: Densities) -> tuple[np.ndarray, np.ndarray]:
        """The parts of the ratio in which its reporting is like the others', and in which it stands apart."""
        alike = _ratio(self._reporting, densities.reporting, 1 - densities.chance_apart)
        return alike, _ratio(self._reporting, densities.reporting_apart, densities.chance_apart)

    def of_transmission(self, densities: Densities) -> np.ndarray:
        ratios = _ratio(self._transmission, densities.transmission, 1 - densities.chance_apart)
        ratios += densities.chance_apart
        return ratios

    def ratios(self, densities: Densities) -> np.ndarray:
        """(draws, states): the density of each draw's traits in each state, over that under its own prior."""
        ratios = self.of_transmission(densities)
        if self.is_tied:
            alike, apart = self.of_reporting(densities)
            alike += apart
            ratios *= alike
        return ratios


def _ratio(terms: np.ndarray, form: np.ndarray, chance: float) -> np.ndarray:
    ratios = terms @ form
    np.exp(np.clip(ratios, -WIDEST, WIDEST, out=ratios), out=ratios)
    ratios *= chance
    return ratios
