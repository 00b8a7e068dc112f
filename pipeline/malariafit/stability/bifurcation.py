"""What happens at R0 = 1, by the theorem of Castillo-Chavez and Song (2004)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from malariafit.dynamics.reproduction import NoThreshold
from malariafit.models.equations import symbol
from malariafit.stability.equilibria import endemic_states
from malariafit.stability.linear import infected_block, is_stable
from malariafit.stability.response import NUDGE
from malariafit.stability.simulation import prevalence
from malariafit.stability.system import System
from malariafit.stability.threshold import critical_value, free_state, r0_at, sensitivities


@dataclass(frozen=True)
class Bifurcation:
    """The bifurcation at R0 = 1, by its coefficients a and b.

    Near R0 = 1, the size c of the infection follows dc/dt = a c^2 / 2 + b (parameter - critical) c.
    """

    parameter: str
    critical: float
    a: float
    b: float

    @property
    def direction(self) -> str:
        return "backward" if self.a > 0 else "forward"


def crossing(system: System, name: str | None = None) -> tuple[str, float]:
    """A parameter and its critical value. Unless one is named: the one in an infection that raises R0 most."""
    names = [name] if name else []
    if not name:
        flows = system.algebra.equations.flows.values()
        infecting = {used.name for flow in flows if flow.infection for used in flow.rate.free_symbols}
        indices = sensitivities(system)
        names = sorted(filter(indices.get, indices), key=lambda name: (name not in infecting, -round(indices[name], 6)))
    for candidate in names:
        if (critical := critical_value(system, candidate)) is not None:
            return candidate, critical
    raise NoThreshold(f"No value of {name or 'any one parameter'} brings R0 to 1, so no bifurcation is shown.")


def bifurcation_at(system: System, name: str, critical: float) -> Bifurcation:
    """The bifurcation at a parameter's critical value.

    Every total is left free to move, unless the flows conserve it.
    """
    system = system.at({name: critical})
    state, infected = free_state(system), system.infected
    block, jacobian = infected_block(system, state), system.jacobian(state)
    roots = np.abs(np.linalg.eigvals(block))
    if (roots < 1e-9 * np.abs(block.diagonal()).max()).sum() > 1:
        raise NoThreshold("Two kinds of infection reach R0 = 1 together, so the bifurcation theorem does not apply.")
    left, right = (np.abs(_null_vector(matrix)) for matrix in (block.T, block))
    right /= right.sum()
    left /= left @ right

    # The uninfected compartments follow the infected ones, within the conserved totals.
    conditions = np.vstack([jacobian[~infected], system.groups[system.conserved]])
    scales = np.abs(conditions[:, ~infected]).max(axis=1, keepdims=True, initial=0)
    conditions /= np.where(scales > 0, scales, 1)
    following, _, rank, _ = np.linalg.lstsq(conditions[:, ~infected], -conditions[:, infected] @ right)
    if rank < (~infected).sum():
        raise NoThreshold("Its disease-free states form a continuum, so no endemic branch leaves them at R0 = 1.")
    direction = np.zeros(len(state))
    direction[infected], direction[~infected] = right, following

    terms = left @ system.stoichiometry[infected] * _curvatures(system, state, direction)
    if not abs(terms.sum()) > 1e-9 * np.abs(terms).sum():
        raise NoThreshold("The coefficient a is zero or has no value, so the bifurcation's direction is undecided.")
    step = NUDGE * (abs(critical) or 1)
    above, below = (
        infected_block(side, free_state(side))
        for side in (system.at({name: critical + shift}) for shift in (step, -step))
    )
    return Bifurcation(name, critical, float(terms.sum()), float(left @ (above - below) @ right / (2 * step)))


def _null_vector(matrix: np.ndarray) -> np.ndarray:
    roots, vectors = np.linalg.eig(matrix)
    return vectors[:, np.abs(roots).argmin()]


def _curvatures(system: System, state: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Each rate's second derivative along the direction."""
    distance = sympy.Dummy(real=True)
    # Whole exponents must stay whole, or their powers would have no slope at zero.
    line = {symbol(name): sympy.Number(value if value % 1 else int(value)) for name, value in system.values.items()}
    line |= {
        symbol(name): sympy.Float(at) + distance * slope
        for name, at, slope in zip(system.names, state, direction, strict=True)
    }
    bends = (
        flow.rate.xreplace(line).diff(distance).diff(distance).subs(distance, 0)
        for flow in system.algebra.equations.flows.values()
    )
    return np.array([float(bend) if bend.is_real else np.nan for bend in bends])


def diagram(system: System, name: str, critical: float, points: int = 60) -> list[dict[str, Any]]:
    """Every equilibrium with nothing imported, over a range that holds the critical and the present value."""
    system = system.closed
    parameter, present = system.model.parameters[name], system.values[name]
    low = max(min(0.2 * critical, present), parameter.minimum)
    high = min(max(1.6 * critical, present), np.inf if parameter.maximum is None else parameter.maximum)
    # Half of the points lie close to the critical value, where a backward branch can be short.
    values = np.union1d(
        np.linspace(low, high, points // 2), (critical * np.linspace(0.7, 1.15, points // 2)).clip(low, high)
    )
    rows = []
    for value in values.tolist():
        here, r0 = system.at({name: value}), r0_at(system, name, value)
        for state in [free_state(here), *endemic_states(here, starts=32)[0]] if np.isfinite(r0) else []:
            rows.append(
                {
                    "value": value,
                    "r0": r0,
                    "prevalence": float(prevalence(system.model, state)),
                    "stable": is_stable(here, state),
                }
            )
    return rows
