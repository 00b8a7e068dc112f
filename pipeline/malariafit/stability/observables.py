"""A model's observables at given states."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from malariafit.dynamics.solver import Arrays
from malariafit.models.declaration import TIME, Model
from malariafit.models.evaluation import Evaluator
from malariafit.models.graph import Graph


def observables_at(model: Model, values: Mapping[str, Any], states: np.ndarray) -> Arrays:
    """The first axis of `states` is the compartment. Parameters and the time broadcast against the others."""
    if not model.observables:
        return {}
    graph, shape = Graph(model), states.shape[1:]
    flat = {name: np.broadcast_to(value, shape).ravel() for name, value in {TIME: 0.0, **values}.items()}
    function = Evaluator(graph, model.values).function(list(graph.observables.values()), flat)
    found = zip(graph.observables, function(states.reshape(len(states), -1)), strict=True)
    return {name: np.broadcast_to(value.ravel(), states[0].size).reshape(shape) for name, value in found}
