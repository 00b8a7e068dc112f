"""Catalogue models with a paper's values, or with an equation as the paper prints it."""

import functools
import math

import numpy as np

from malariafit.models.equations import definitions_of, to_sympy
from malariafit.models.loading import load_model
from malariafit.stability.system import System, system_of


@functools.cache
def published(name: str, preset: str | None = None) -> System:
    return system_of(load_model(name).with_preset(preset), math.inf)  # the catalogue's algebra is known to end


def term(system: System, text: str, state: np.ndarray) -> float:
    """The value of an expression in the model's own names, such as one term of a printed equation."""
    known = system.values | dict(zip(system.names, state.tolist(), strict=True))
    expression = to_sympy(text, definitions_of(system.model))
    return float(expression.xreplace({name: known[name.name] for name in expression.free_symbols}))


def change(system: System, state: np.ndarray, time: float = 0.0) -> dict[str, float]:
    """Each compartment's derivative."""
    return dict(zip(system.names, (system.stoichiometry @ system.rates(state, time)).tolist(), strict=True))
