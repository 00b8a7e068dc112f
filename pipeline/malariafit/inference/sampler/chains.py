"""Several emcee ensembles, run a window of steps at a time. Each one's proposal is learnt from the others."""

from functools import partial
from typing import Generic, TypeVar

import emcee
import numpy as np

from malariafit.base.parallel import Mapper
from malariafit.inference.sampler.ensemble import Target, advance

FEWEST_STEPS = 8  # in a window, which is otherwise at most a quarter as long as all before it
MOST_STORED = 512  # steps; then every other one is dropped
GUIDES = 1024  # points that the first proposal is fitted to
CROWDING = 8  # of the walkers' own points replace one of those
Sampled = TypeVar("Sampled", bound=Target)


class Chains(Generic[Sampled]):
    """The steps of all the ensembles so far. `starts` has each one's walkers, and `guides` shape the first proposal."""

    def __init__(
        self, target: Sampled, starts: list[np.ndarray], guides: np.ndarray, random: np.random.Generator
    ) -> None:
        self.target, self.guides = target, guides
        self.states = [
            emcee.State(start, random_state=np.random.RandomState(random.integers(2**32)).get_state())
            for start in starts
        ]
        self.points = np.empty((len(starts), len(starts[0]), 0, guides.shape[1]))
        self.steps, self.thinning = 0, 1
        self.failures: dict[int, int] = {}  # by the step at which their window ended

    def since(self, step: int) -> np.ndarray:
        return self.points[:, :, step // self.thinning :]

    def least_acceptance(self, step: int) -> float:
        """The share of moves accepted since that step, in the ensemble with the lowest. Thinned steps cannot tell."""
        moved = np.diff(self.since(step)[..., 0], axis=2) != 0
        return float(moved.mean(axis=(1, 2)).min()) if self.thinning == 1 else 0.0

    def _guides_for(self, ensemble: int) -> np.ndarray:
        """The other ensembles' recent points, which crowd out the first guides as they grow in number.

        A proposal fitted to a walker's own points would hurry it out of the tails, and so thin them unseen.
        """
        recent = np.delete(self.since(self.steps // 3), ensemble, axis=0).reshape(-1, self.guides.shape[1])
        return np.vstack([self.guides[len(recent) // CROWDING :], recent])

    def go_on_with(self, target: Sampled) -> None:
        """Switch to the same target, solved more or less closely. The walkers' densities are worked out again."""
        self.target = target
        self.states = [emcee.State(state.coords, random_state=state.random_state) for state in self.states]

    def extend(self, most_steps: int, mapper: Mapper) -> None:
        """Extend the chains by one window, to at most this many steps in all."""
        if self.points.shape[2] > MOST_STORED:
            self.points, self.thinning = self.points[:, :, ::-2][:, :, ::-1], 2 * self.thinning
        guides = [self._guides_for(ensemble) for ensemble in range(len(self.states))]
        stored = -(-min(max(FEWEST_STEPS, self.steps // 4), most_steps - self.steps) // self.thinning)
        steps = range(self.steps, self.steps + stored * self.thinning, self.thinning)
        windows = list(mapper(partial(advance, self.target, steps), self.states, guides))
        self.states, self.steps = [window.state for window in windows], steps.stop
        self.points = np.concatenate([self.points, [window.points for window in windows]], axis=2)
        self.failures[self.steps] = sum(window.solver_failures for window in windows)
