"""Cures that come all at once, as a round of drugs gives them. They are kept beside a projection's changes."""

from typing import TYPE_CHECKING

import numpy as np

from malariafit.models.ages import AGE, Ages, shares_within
from malariafit.models.declaration import HUMANS
from malariafit.solvers.arrays import Arrays

if TYPE_CHECKING:
    from malariafit.solvers.bdf.engine import Engine  # which loads numba

CURED = "@cured"


def cure_name(ages: Ages | None) -> str:
    """The key of the share that is cured at these ages as each segment starts. None stands for everyone."""
    return " ".join([CURED, *map(repr, ages or ())])


def cures_among(changes: Arrays) -> Arrays:
    return {name: shares for name, shares in changes.items() if name.startswith(CURED)}


def rows_within(engine: "Engine", compartment: str, ages: Ages | None) -> np.ndarray:
    """The share of each of a compartment's rows that is of these ages."""
    shape = engine.evaluator.shape_of(engine.graph.names[compartment])
    if ages is None:
        return np.ones(shape).ravel()
    along_age = [-1 if index == AGE else 1 for index in engine.graph.sizes]
    return np.broadcast_to(shares_within(engine.model, ages).reshape(along_age), shape).ravel()


def cured(engine: "Engine", state: np.ndarray, cures: Arrays) -> np.ndarray:
    """The state after these cures, which are by draw. The cured go back to where their infection came from."""
    rows, state = engine.evaluator.rows, state.copy()
    for key, share in cures.items():
        ages = tuple(map(float, key.split()[1:]))
        for name, origin in engine.origins.items():
            if origin and name in engine.model.populations[HUMANS]:
                within = rows_within(engine, name, (ages[0], ages[1]) if ages else None)
                moved = (state[rows[name]] * within[:, None] * share).astype(state.dtype)
                state[rows[name]] -= moved
                state[rows[origin]] += moved
    return state


def share_of_people(engine: "Engine", state: np.ndarray, ages: Ages) -> float:
    """The share who are of these ages, over all the draws of a state."""
    people = {name: state[engine.evaluator.rows[name]].sum(axis=1) for name in engine.model.populations[HUMANS]}
    within = sum(rows_within(engine, name, ages) @ strata for name, strata in people.items())
    return float(within / sum(strata.sum() for strata in people.values()))
