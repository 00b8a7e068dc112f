"""A place's part in the surveys that cover it, drawn anew in each state of what the places share.

Given a state the places are independent, so one draw of each makes one *trial* of every survey's mean. A survey's
likelihood is its mean over the trials. No shape is assumed for that mean: it is far from normal where places are few,
or where most have little malaria and one may have much.
"""

import numpy as np

TRIALS = 64


class TrialDraws:
    """`parts` are (draws, surveys): what each of a place's draws gives to the mean of each of its surveys.

    The trials lie at evenly spaced quantiles, in an order of the place's own. They stay the same from state to state,
    so the likelihood is a function of the state alone, and nearly smooth.
    """

    def __init__(self, parts: np.ndarray, random: np.random.Generator) -> None:
        self._order = np.argsort(parts.sum(axis=1))
        self._parts = parts[self._order]
        self._quantiles = (np.arange(TRIALS) + random.random()) / TRIALS
        self._shuffled = random.permutation(TRIALS)

    def given(self, ratios: np.ndarray) -> np.ndarray:
        """(states, trials, surveys), where the draws have the weights `ratios`, which are (draws, states)."""
        draws, states = ratios.shape
        cumulative = ratios[self._order].cumsum(axis=0)
        # Each state's cumulative shares start at its own number, so that one search serves them all.
        starts = np.arange(states)[:, None]
        shares = np.nan_to_num(cumulative / cumulative[-1], copy=False).T + starts
        rows = np.searchsorted(shares.ravel(), starts + self._quantiles) - draws * starts
        return self._parts[rows.clip(0, draws - 1)[:, self._shuffled]]
