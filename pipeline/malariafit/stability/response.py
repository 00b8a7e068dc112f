"""How R0 answers to each parameter, however it is computed."""

import contextlib
import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import optimize

from malariafit.base.errors import UserError, suggest
from malariafit.models.declaration import Model, Parameter

NUDGE = 1e-5  # the relative step of central differences
R0At = Callable[[str, float], float]  # R0 with one parameter changed; NaN where the model then has none


def require_parameter(model: Model, name: str) -> None:
    if not isinstance(name, str) or name not in model.parameters:
        raise UserError(f"{model.name} has no parameter {name!r}. {suggest(str(name), model.parameters)}")


def elasticities(r0: float, r0_at: R0At, values: Mapping[str, float], digits: int) -> dict[str, float]:
    """The normalised index (dR0 / dp) (p / R0) of each parameter: the % change in R0 for 1% more of it."""
    indices = {}
    for name, value in values.items():
        above, below = (r0_at(name, value * (1 + sign * NUDGE)) for sign in (1, -1))
        indices[name] = round((above - below) / (2 * NUDGE * r0), digits) + 0.0 if r0 else math.nan
    return indices


def value_at_threshold(r0_at: R0At, name: str, parameter: Parameter, present: float) -> float | None:
    """The value in the parameter's range at which R0 is 1. Of several, the nearest to its present value."""
    if math.isclose(r0_at(name, present), 1, rel_tol=1e-12):
        return present
    top = math.inf if parameter.maximum is None else parameter.maximum
    reaches = (abs(present) or 1e-6) * 2.0 ** np.arange(-4, 50)
    ends = dict.fromkeys((1, -1), (present, r0_at(name, present)))
    for reach in reaches:
        # Downwards, the gap to the minimum shrinks geometrically, since R0 often has no value at the minimum.
        below = parameter.minimum + (present - parameter.minimum) / (1 + reach / (abs(present) or 1e-6))
        for side, value in ((1, min(present + reach, top)), (-1, below)):
            last, r0_last = ends[side]
            r0 = r0_last if value == last else r0_at(name, value)
            ends[side] = value, r0
            if (r0 - 1) * (r0_last - 1) <= 0:
                with contextlib.suppress(ValueError, RuntimeError):
                    root = optimize.brentq(lambda guess: r0_at(name, guess) - 1, last, value, xtol=1e-300, rtol=1e-13)
                    if math.isclose(r0_at(name, root), 1, rel_tol=1e-6):
                        return float(root)
    return None
