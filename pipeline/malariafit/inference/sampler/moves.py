"""How an ensemble's walkers move: by a fixed round of three kinds of Metropolis step, as one of emcee's moves."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import Any

import emcee
import numpy as np

from malariafit.inference.sampler.proposal import Placed, Proposal

MOST_SOLVED_AT_ONCE = 1024  # points. A larger batch is no quicker, and takes more memory


class StepKind(Enum):
    INDEPENDENT = auto()  # a fresh draw from the proposal
    LOCAL = auto()  # a short step, which frees walkers from places that the proposal underrates
    DIFFERENTIAL = auto()  # differential evolution, which needs no proposal


_TWO_THEN_ONE = (StepKind.INDEPENDENT, StepKind.INDEPENDENT, StepKind.LOCAL)
ROUND = (*_TWO_THEN_ONE * 6, StepKind.INDEPENDENT, StepKind.DIFFERENTIAL)


class RoundOfSteps(emcee.moves.Move):
    """An emcee move that takes `steps` steps, from number `first` of the round.

    An independent draw does not depend on where its walker stands. So those of many steps are made and solved
    together, ahead of their turn, which spares most of what Python costs in each step.
    """

    def __init__(self, proposal: Proposal, first: int, steps: int) -> None:
        kinds = [ROUND[step % len(ROUND)] for step in range(first, first + steps)]
        self._proposal, self._kinds, self._undrawn = proposal, iter(kinds), kinds.count(StepKind.INDEPENDENT)
        self._differential = emcee.moves.DEMove(live_dangerously=True)  # the proposal spans every dimension
        self._drawn: Iterator[tuple[Placed, np.ndarray]] = iter(())
        self._walkers: Placed | None = None

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, np.ndarray]:
        """The next state, and which walkers moved."""
        if (kind := next(self._kinds)) is StepKind.DIFFERENTIAL:
            self._walkers = None
            return self._differential.propose(model, state)
        walkers = self._walkers = self._walkers or self._proposal.placed(state.coords.copy())
        if kind is StepKind.INDEPENDENT:
            new, densities = self._independent(model, len(state.coords))
        else:
            new = self._proposal.near(walkers, model.random)
            densities = model.compute_log_prob_fn(new.points)[0]
        # Both kinds leave the proposal invariant, so one Hastings ratio serves for both.
        with np.errstate(invalid="ignore"):
            log_ratio = (densities - new.log_density) - (state.log_prob - walkers.log_density)
        accepted = np.log(model.random.random(len(densities))) < log_ratio
        for own, proposed in zip((*walkers, state.coords, state.log_prob), (*new, new.points, densities), strict=True):
            own[accepted] = proposed[accepted]
        return state, accepted

    def _independent(self, model: Any, walkers: int) -> tuple[Placed, np.ndarray]:
        """A draw for each walker, and its log posterior."""
        if ready := next(self._drawn, None):
            return ready
        steps = min(self._undrawn, max(MOST_SOLVED_AT_ONCE // walkers, 1))
        drawn = self._proposal.draw(steps * walkers, model.random)
        arrays = (*drawn, model.compute_log_prob_fn(drawn.points)[0])
        by_step = zip(*(array.reshape(steps, walkers, *array.shape[1:]) for array in arrays), strict=True)
        self._drawn, self._undrawn = (
            ((Placed(*parts), densities) for *parts, densities in by_step),
            self._undrawn - steps,
        )
        return next(self._drawn)
