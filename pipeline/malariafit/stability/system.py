"""A model as numerical functions of its state. States are arrays whose first axis is the compartment."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy

from malariafit.base.errors import UserError
from malariafit.dynamics.reproduction import NoThreshold, State, disease_free
from malariafit.models.declaration import TIME, Model
from malariafit.models.equations import Equations, equations_of, symbol
from malariafit.models.expressions import evaluate
from malariafit.stability.patience import MOST_CALLS, attempt

Function = Callable[..., list]
STEADY = 1e-9  # the largest net flow of a steady compartment, over the flows through it
ELEMENTARY = (sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.Abs, sympy.Piecewise)  # what NumPy can evaluate


def initial_state(model: Model, values: dict[str, float]) -> np.ndarray:
    sizes = []
    for name, compartment in model.compartments.items():
        try:
            sizes.append(evaluate(compartment.initial, values))
        except ValueError as error:
            raise UserError(f"{model.name}: compartments.{name}: {error}. Check its parameters.") from error
        if sizes[-1] < 0:
            raise UserError(f"{model.name}: compartments.{name}: starts at {sizes[-1]:g}. It must be at least 0.")
    return np.array(sizes)


def checked_equations(model: Model) -> Equations:
    """The equations, once every rate is known to have a value at the start."""
    start = dict(zip(model.compartments, initial_state(model, model.values).tolist(), strict=True))
    known = model.values | start | {TIME: 0.0}
    rates = [(f"define.{name}", name, model.define[name]) for name in model.definition_order()]
    for where, name, text in rates + [(f"flows.{name}.rate", "", flow.rate) for name, flow in model.flows.items()]:
        try:
            known[name] = evaluate(text, known)
        except ValueError as error:
            raise UserError(
                f"{model.name}: {where}: {error} at the start. Look for a division by zero, or a negative root."
            ) from error
    return equations_of(model)


@dataclass(frozen=True)
class System:
    model: Model
    equations: Equations
    values: dict[str, float]
    stoichiometry: np.ndarray  # (compartments, flows): 1 where a flow enters, -1 where it leaves
    rate_function: Function
    slope_function: Function
    free_formula: State | None  # the disease-free state, where algebra finds it
    free_function: Function

    def at(self, values: dict[str, float]) -> "System":
        return replace(self, values=self.values | values)

    @property
    def names(self) -> list[str]:
        return list(self.model.compartments)

    @cached_property
    def infected(self) -> np.ndarray:
        return np.isin(self.names, self.model.infected)

    @cached_property
    def initial(self) -> np.ndarray:
        return initial_state(self.model, self.values)

    @cached_property
    def groups(self) -> np.ndarray:
        """(groups, compartments): the members of each set that flows join."""
        return np.array([np.isin(self.names, group) for group in self.equations.groups()])

    @cached_property
    def conserved(self) -> np.ndarray:
        """For each group, whether its total is constant, as tested at scattered states and times."""
        random = np.random.default_rng(0)
        sizes = self.groups.T @ (self.groups @ self.initial)
        states = np.where(sizes > 0, sizes, 1)[:, None] * random.lognormal(-1, 2, (len(sizes), 32))
        rates = np.nan_to_num(self.rates(states, random.lognormal(0, 3, 32)))
        crossing = self.groups @ self.stoichiometry
        return (np.abs(crossing @ rates) <= 1e-11 * (np.abs(crossing) @ np.abs(rates))).all(axis=1)

    def call(self, function: Function, state: np.ndarray, time: float | np.ndarray = 0.0) -> np.ndarray:
        with np.errstate(all="ignore"):
            rows = function(*state, *np.array(list(self.values.values())), time)
        result = np.empty((len(rows), *state.shape[1:]))
        for index, row in enumerate(rows):
            result[index] = row
        return result

    def rates(self, state: np.ndarray, time: float | np.ndarray = 0.0) -> np.ndarray:
        return self.call(self.rate_function, state, time)

    def slopes(self, state: np.ndarray) -> np.ndarray:
        """(flows, compartments): each rate's derivatives."""
        return self.call(self.slope_function, state).reshape(-1, len(state))

    def jacobian(self, state: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.stoichiometry @ self.slopes(state)

    def is_steady(self, state: np.ndarray) -> bool:
        rates = self.rates(state)
        if not (np.isfinite(rates).all() and np.isfinite(state).all() and (state >= 0).all()):
            return False
        balances = np.vstack([self.stoichiometry, self.groups @ self.stoichiometry])
        return bool((np.abs(balances @ rates) <= STEADY * (np.abs(balances) @ np.abs(rates))).all())

    def scatter(self, count: int, random: np.random.Generator, present: np.ndarray | bool = True) -> np.ndarray:
        """States over many orders of magnitude, with zeros where not `present`. Conserved totals are kept."""
        shares = present * 10 ** -(random.random((len(self.names), count)) * random.uniform(0, 8, count))
        totals = (self.groups @ self.initial)[:, None]
        spread = 10 ** (random.normal(size=(len(totals), count)) * random.uniform(0, 6, count))
        totals = np.where(self.conserved[:, None], totals, np.where(totals > 0, totals, 1) * spread)
        sums = self.groups @ shares
        return shares * (self.groups.T @ (totals / np.where(sums > 0, sums, 1)))


def system_of(model: Model, most_calls: float = MOST_CALLS) -> System:
    equations = checked_equations(model)
    states = [symbol(name) for name in model.compartments]
    rates = [flow.rate for flow in equations.flows.values()]

    def function(outputs: Iterable[sympy.Expr]) -> Function:
        # Every name is replaced by its position, so none from a model file reaches the generated code.
        names = [*model.compartments, *model.parameters, TIME]
        renamed = {symbol(name): symbol(f"in{index}") for index, name in enumerate(names)}
        outputs = [output.xreplace(renamed) for output in outputs]
        return sympy.lambdify(list(renamed.values()), outputs, "numpy", cse=True, docstring_limit=0)

    def slope(rate: sympy.Expr, state: sympy.Symbol) -> sympy.Expr:
        # SymPy writes the slope of x**p as p * x**p / x, which has no value at 0.
        plain = all(power.exp.is_number for power in rate.atoms(sympy.Pow))
        return rate.diff(state) if plain else sympy.powsimp(rate.diff(state))

    def find_formula() -> State | None:
        try:
            return disease_free(equations, model.values)
        except (NoThreshold, TypeError, ValueError, sympy.PolynomialError):
            return None

    functions = attempt(
        lambda: (function(rates), function(slope(rate, state) for rate in rates for state in states)), 10 * most_calls
    )
    if functions is None:
        raise UserError(f"{model.name}: its rates are too large to differentiate. Nest fewer definitions.")
    formula = attempt(find_formula, most_calls)
    if formula and any(
        type(call) not in ELEMENTARY for size in formula.values() for call in size.atoms(sympy.Function)
    ):
        formula = None
    flows = equations.flows.values()
    return System(
        model,
        equations,
        model.values,
        np.array(
            [[(flow.target == name) - (flow.source == name) for flow in flows] for name in model.compartments], float
        ),
        *functions,
        formula,
        function(formula.values() if formula else [sympy.nan] * len(states)),
    )
