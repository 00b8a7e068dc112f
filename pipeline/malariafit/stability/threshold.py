"""The disease-free state and R0 as numbers, and how R0 answers to each parameter."""

import contextlib
import math
import warnings
from functools import partial

import numpy as np
import sympy
from scipy import integrate

from malariafit.base.errors import UserError
from malariafit.dynamics.reproduction import NoThreshold, next_generation, r0_formula
from malariafit.models.equations import symbol
from malariafit.stability.levels import has_settled
from malariafit.stability.response import elasticities, require_parameter, value_at_threshold
from malariafit.stability.system import System
from malariafit.stability.work_limit import attempt


def free_state(system: System) -> np.ndarray:
    """The disease-free steady state, with nothing imported.

    It comes from its formula where that holds, and else from running the model without infection.
    """
    if system.depends_on_time:
        raise NoThreshold("Its rates change with time, so it has no steady state and no R0.")
    system = system.closed
    if system.model.symbolic:
        state = system.algebra.free_state(system.values)
        if not (system.is_steady(state) and (system.groups @ state > 0).all()):
            state = _settle(system)
        exists = system.is_steady(state) and bool(state.any() or system.infected.all())
    else:
        uninfected = system.engine.thinned(system.initial[:, None], 0.0)
        state = system.engine.settle(uninfected, system.values, 1e-14)[1][:, 0]
        exists = has_settled(system, state) and bool(state.any()) and not state[system.infected].any()
    if not exists:
        raise NoThreshold("It has no disease-free steady state with anyone in it, so it has no R0.")
    return state


def _settle(system: System) -> np.ndarray:
    free = ~system.infected
    totals = system.groups.T @ (system.groups @ system.initial)
    state = free * np.where(system.groups.T @ (system.groups @ (free * system.initial)) > 0, system.initial, 1)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        state = np.nan_to_num(state * totals / (system.groups.T @ (system.groups @ state)))
        negligible = 1e-18 * np.where(totals > 0, totals, 1)

        def change(point: np.ndarray, _time: float) -> np.ndarray:
            return free * (system.stoichiometry @ system.rates(point * free))

        for span in 10.0 ** np.arange(0, 13, 2):
            state = free * integrate.odeint(change, state, [0, span], rtol=1e-12, atol=negligible, mxstep=5000)[1]
            state[np.abs(state) < 100 * negligible] = 0
            if system.is_steady(state) or not np.isfinite(state).all():
                break
    return state


def r0_of(system: System) -> float:
    """The basic reproduction number, with nothing imported."""
    marked = np.array([flow.infection for flow in system.model.flows.values()])
    if not marked.any():
        raise NoThreshold("No flow is marked 'infection: true', so it has no R0.")
    return _spectral_radius(system.closed, marked) if system.model.symbolic else _growth_in_a_generation(system)


def _growth_in_a_generation(system: System) -> float:
    r0 = round(float(system.engine.r0(system.values)[0, 0]), 20)  # the kernel's floor is not quite zero
    if not r0 < 1e12:
        raise NoThreshold(
            "The growth of rare infection does not settle at a finite R0. "
            "Check that the infected can leave, and that every infection is marked 'infection: true'."
        )
    return r0


def _spectral_radius(system: System, marked: np.ndarray) -> float:
    """R0 as the spectral radius of F V^-1 (van den Driessche and Watmough 2002).

    `marked` picks out the flows that are infections.
    """
    state, infected = free_state(system), system.infected
    slopes = system.slopes(state)
    if not np.isfinite(slopes).all():
        raise NoThreshold("A rate has no finite slope at the disease-free state, so it has no R0.")
    jacobian = system.stoichiometry @ slopes
    for name, column in zip(system.names, jacobian[infected].T, strict=True):
        if column.any() and name not in system.model.infected:
            raise UserError(f"{system.model.name}: infected: {name!r} leads to infection. Add it to the list.")
    arising = ((system.stoichiometry > 0) * marked @ slopes)[np.ix_(infected, infected)]
    leaving = -((system.stoichiometry - (system.stoichiometry > 0) * marked) @ slopes)[np.ix_(infected, infected)]
    if np.linalg.eigvals(leaving).real.min() <= 1e-14 * np.abs(leaving.diagonal()).max():
        raise NoThreshold(
            "The infected do not dwindle even without new infections, so R0 is not finite. "
            "Check that they can leave, and that every infection is marked 'infection: true'."
        )
    return float(np.abs(np.linalg.eigvals(arising @ np.linalg.inv(leaving))).max())


def r0_at(system: System, name: str, value: float) -> float:
    """R0 with one parameter changed. NaN where the model has none."""
    with contextlib.suppress(UserError):
        return r0_of(system.at({name: value}))
    return math.nan


def _formula_holds(system: System) -> bool:
    return system.model.symbolic and np.allclose(system.algebra.free_state(system.values), free_state(system), atol=0)


def free_state_formula(system: System) -> dict[str, str] | None:
    """The formula of each compartment at the disease-free state.

    None where the algebra is too hard, or fails at these values.
    """
    state = system.algebra.free_formula if _formula_holds(system) else None
    return {str(name): str(size) for name, size in state.items()} if state else None


def r0_formulas(system: System) -> tuple[str, str] | None:
    """The formulas for R0 and its square. None where the algebra is too hard, or fails at these values."""
    state = system.algebra.free_formula
    if state is None or not _formula_holds(system):
        return None
    positive = {symbol(name): sympy.Symbol(name, positive=True) for name, value in system.values.items() if value >= 0}

    def derive() -> tuple[str, str] | None:
        with contextlib.suppress(NoThreshold, TypeError, ValueError, sympy.PolynomialError):
            if (r0 := r0_formula(next_generation(system.algebra.closed_equations, state))) is not None:
                plain, square = (str(sympy.S(formula).xreplace(positive)) for formula in (r0, r0**2))
                return f"sqrt({square})" if "sqrt(" in plain and "sqrt(" not in square else plain, square
        return None

    return attempt(derive)


def sensitivities(system: System) -> dict[str, float]:
    digits = 9 if system.model.symbolic else 5
    return elasticities(r0_of(system), partial(r0_at, system), system.values, digits)


def critical_value(system: System, name: str) -> float | None:
    require_parameter(system.model, name)
    return value_at_threshold(partial(r0_at, system), name, system.model.parameters[name], system.values[name])
