"""The equations behind optimal control, derived from a model's declaration."""

from collections.abc import Sequence

import sympy

from malariafit.base.errors import UserError
from malariafit.dynamics.coupling import with_fitted_recruitment
from malariafit.dynamics.names import FORWARD, RUNNING_COST, adjoint_name, gain_name, slope_name
from malariafit.models.declaration import TIME, Model
from malariafit.models.equations import definitions_of, equations_of, symbol, to_sympy
from malariafit.solvers.generation import formula_source, solver_source


def control_source(model: Model, controls: Sequence[str], terminal: str, running: str, in_place: bool) -> str:
    """The source of one kernel for both halves of a sweep, with H = running cost + Σ adjoint × derivative.

    Forward, the states follow the model. Backward, where the model would be unstable, they retrace the stored path by
    scheduled slopes, while each adjoint grows by ∂H/∂state and each control's gain collects ∂H/∂control.
    """
    derivatives, tallies = equations_of(model).derivatives, {}
    if in_place:
        assert model.fitting
        coupled = with_fitted_recruitment(model)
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
