"""The equations behind projections and optimal control, derived from a model's declaration."""

from collections.abc import Sequence
from dataclasses import replace

import sympy

from malariafit.base.errors import UserError
from malariafit.dynamics.coupling import Coupled, couple
from malariafit.dynamics.generation import formula_source, free_names, solver_source
from malariafit.dynamics.names import FORWARD, RUNNING_COST, adjoint_name, fitted_name, gain_name, slope_name
from malariafit.models.declaration import MOSQUITOES, TIME, Model
from malariafit.models.equations import definitions_of, equations_of, symbol, to_sympy


def _with_fitted_recruitment(model: Model) -> Coupled:
    """Mosquito births keep the fitted parameter values, so killing mosquitoes lowers their number."""
    coupled = couple(model)
    if MOSQUITOES not in coupled.births:
        return coupled
    births = coupled.births[MOSQUITOES]
    kept = {symbol(name): symbol(fitted_name(name)) for name in model.parameters if name not in coupled.drivers}
    rate = coupled.equations.flows[births].rate.xreplace(kept)
    return replace(coupled, equations=coupled.equations.with_rates({births: rate}))


def projection_source(model: Model, flows: Sequence[str]) -> str:
    """One kernel for every scenario, since every parameter is scheduled, and R0 under changed parameters."""
    coupled = _with_fitted_recruitment(model)
    derivatives = coupled.equations.derivatives | coupled.drivers
    scheduled = [name for name in free_names(derivatives.values(), besides=derivatives) if name in model.parameters]
    _, r0 = coupled.threshold({fitted_name(name): value for name, value in model.values.items()})
    return (
        solver_source(derivatives, coupled.tallies(flows), scheduled)
        + formula_source("r0", [r0])
        + f"RECRUITS = {MOSQUITOES in coupled.births}\n"
    )


def control_source(model: Model, controls: Sequence[str], terminal: str, running: str, in_place: bool) -> str:
    """One kernel for both halves of a sweep, with H = running cost + Σ adjoint × derivative.

    Forward, the states follow the model. Backward, where the model would be unstable, they retrace the stored
    path by scheduled slopes, while each adjoint grows by ∂H/∂state and each control's gain collects ∂H/∂control.
    """
    derivatives, tallies = equations_of(model).derivatives, {}
    if in_place:
        assert model.fitting
        coupled = _with_fitted_recruitment(model)
        derivatives, tallies = coupled.equations.derivatives | coupled.drivers, coupled.tallies([model.fitting.onset])
    at_end, on_the_way = (to_sympy(text, definitions_of(model)) for text in (terminal, running))
    if at_end.has(*map(symbol, controls)):
        raise UserError("terminal_cost: depends on a control. Put the cost of a control in its weight.")
    hamiltonian = on_the_way + sum(symbol(adjoint_name(name)) * derivatives[name] for name in model.compartments)
    forward = symbol(FORWARD)
    states = derivatives | {TIME: sympy.S.One}
    rates = {name: forward * rate + symbol(slope_name(name)) for name, rate in states.items()}
    rates |= {adjoint_name(name): (1 - forward) * hamiltonian.diff(symbol(name)) for name in model.compartments}
    tallies |= {RUNNING_COST: on_the_way} | {gain_name(name): hamiltonian.diff(symbol(name)) for name in controls}
    return (
        solver_source(rates, tallies, scheduled=[*controls, *map(slope_name, states)])
        + formula_source("terminal", [at_end, *(at_end.diff(symbol(name)) for name in model.compartments)])
        + f"PATH = {list(states)!r}\n"
    )
