"""The disease-free state, and R0 by the next-generation matrix (van den Driessche and Watmough 2002)."""

from collections.abc import Mapping

import sympy

from malariafit.base.errors import UserError
from malariafit.models.equations import Equations, symbol

State = dict[sympy.Symbol, sympy.Expr]


class NoThreshold(UserError):
    """The model has no disease-free state, or no R0. The message says why."""


def disease_free(equations: Equations, values: Mapping[str, float]) -> State:
    """The steady state without infection, as formulas. `values` choose among several, such as 0 and a capacity.

    A total that the flows conserve keeps its initial value. Where that still leaves a continuum of steady
    states, as in a closed SIR epidemic, the compartments that are free keep their own initial values.
    """
    if equations.depends_on_time:
        raise NoThreshold("Its rates change with time, so it has no steady state to define R0 at.")
    absent: State = {symbol(name): sympy.S.Zero for name in equations.infected}
    initial = {symbol(name): value for name, value in equations.initial.items()}
    unknown = [compartment for compartment in initial if compartment not in absent]
    balances = [derivative.subs(absent) for derivative in equations.derivatives.values()]
    totals = [
        sum(symbol(name).subs(absent) - equations.initial[name] for name in group)
        for group in equations.conserved_groups()
    ]
    solutions = _solve(balances + totals, unknown)
    if any(len(solution) < len(unknown) for solution in solutions):
        solutions = _solve(balances, unknown)
    numbers = {symbol(name): value for name, value in values.items()}
    candidates = []
    for solution in solutions:
        free = {compartment: initial[compartment] for compartment in unknown if compartment not in solution}
        state = absent | free | {key: sympy.factor(value.subs(free)) for key, value in solution.items()}
        sizes = [value.subs(numbers) for value in state.values()]
        steady = all(sympy.simplify(balance.subs(state)) == 0 for balance in balances)
        if steady and all(size.is_finite and size.is_nonnegative for size in sizes):
            candidates.append((float(sum(sizes)), state))
    if not candidates:
        raise NoThreshold("It has no disease-free steady state, so it has no R0.")
    best = max(candidates, key=lambda candidate: candidate[0])[1]
    return {compartment: best[compartment] for compartment in initial}


def _solve(conditions: list[sympy.Expr], unknown: list[sympy.Symbol]) -> list[State]:
    conditions = [condition for condition in map(sympy.factor, conditions) if condition.has(*unknown)]
    try:
        return sympy.solve(conditions, unknown, dict=True, check=False, simplify=False) if conditions else [{}]
    except NotImplementedError as error:
        raise NoThreshold("No formula was found for its disease-free state.") from error


def next_generation(equations: Equations, state: State) -> sympy.Matrix:
    """The next-generation matrix F V^-1, kept to the compartments that new infections enter.

    The rest add only zero eigenvalues.
    """
    infections = [flow for flow in equations.flows.values() if flow.infection]
    if not infections:
        raise NoThreshold("No flow is marked 'infection: true', so it has no R0.")
    infected = [symbol(name) for name in equations.infected]
    new = sympy.Matrix([sum(flow.rate for flow in infections if flow.target == state.name) for state in infected])
    other = new - sympy.Matrix([equations.derivatives[state.name] for state in infected])
    absent = dict.fromkeys(infected, 0)
    arising, leaving = (
        matrix.jacobian(infected).subs(absent).subs(state).applyfunc(sympy.factor) for matrix in (new, other)
    )
    # Inverting with a plain symbol for each entry keeps the algebra small.
    entries = {entry: sympy.Dummy() for entry in leaving if entry != 0}
    pattern = leaving.applyfunc(lambda entry: entries.get(entry, entry))
    if pattern.det() == 0:
        raise NoThreshold("The infected never leave their compartments, so R0 is not finite.")
    inverse = pattern.inv().xreplace({dummy: entry for entry, dummy in entries.items()})
    entered = [row for row, rate in enumerate(new) if rate != 0]
    return (arising * inverse).extract(entered, entered).applyfunc(sympy.factor_terms)


def r0_formula(matrix: sympy.Matrix) -> sympy.Expr | None:
    """The spectral radius of a non-negative matrix, where at most two eigenvalues differ from zero."""
    if matrix.rows > 2 and matrix.rank(simplify=True) > 2:
        return None
    trace = matrix.trace()
    minors = sum(
        matrix[row, row] * matrix[column, column] - matrix[row, column] * matrix[column, row]
        for row in range(matrix.rows)
        for column in range(row)
    )
    if sympy.factor(minors) == 0:
        return trace
    if trace == 0:
        return sympy.sqrt(-minors)
    return (trace + sympy.sqrt(trace**2 - 4 * minors)) / 2
