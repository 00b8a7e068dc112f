"""A model's flows as SymPy expressions, from which everything else is derived."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from malariafit.base.errors import UserError
from malariafit.models import expressions
from malariafit.models.declaration import TIME, Model


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def _x_over_expm1(x: sympy.Expr) -> sympy.Expr:
    # The series takes over where the quotient would be 0/0.
    series = 1 - x / 2 + x**2 / 12 - x**4 / 720
    return sympy.Piecewise((series, x**2 < sympy.Rational(1, 10_000)), (x / (sympy.exp(x) - 1), True))


FUNCTIONS = {
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "min": lambda first, second: sympy.Piecewise((first, first < second), (second, True)),
    "max": lambda first, second: sympy.Piecewise((first, first > second), (second, True)),
    "x_over_expm1": _x_over_expm1,
}


def to_sympy(text: str, definitions: Mapping[str, sympy.Expr] | None = None) -> sympy.Expr:
    names = {name: symbol(name) for name in expressions.names_in(text)} | dict(definitions or {})
    return expressions.build(expressions.parse(text), names, FUNCTIONS, lambda number: sympy.Rational(str(number)))


@dataclass(frozen=True)
class Transfer:
    """A flow whose rate is written in compartments, parameters and time alone."""

    source: str | None
    target: str | None
    rate: sympy.Expr
    infection: bool = False


@dataclass(frozen=True)
class Equations:
    initial: dict[str, sympy.Expr]  # by compartment, in their order
    infected: list[str]
    flows: dict[str, Transfer]

    @cached_property
    def derivatives(self) -> dict[str, sympy.Expr]:
        return {
            name: sympy.Add(
                *(flow.rate for flow in self.flows.values() if flow.target == name),
                *(-flow.rate for flow in self.flows.values() if flow.source == name),
            )
            for name in self.initial
        }

    @property
    def depends_on_time(self) -> bool:
        return any(flow.rate.has(symbol(TIME)) for flow in self.flows.values())

    def with_rates(self, rates: Mapping[str, sympy.Expr]) -> "Equations":
        changed = {name: replace(self.flows[name], rate=rate) for name, rate in rates.items()}
        return replace(self, flows=self.flows | changed)

    def groups(self) -> list[list[str]]:
        """The sets of compartments that flows join, such as humans and mosquitoes."""
        group_of = {name: {name} for name in self.initial}
        for flow in self.flows.values():
            if flow.source and flow.target:
                joined = group_of[flow.source] | group_of[flow.target]
                group_of |= dict.fromkeys(joined, joined)
        ordered = (tuple(name for name in self.initial if name in group) for group in group_of.values())
        return [list(group) for group in dict.fromkeys(ordered)]

    def conserved_groups(self) -> list[list[str]]:
        return [group for group in self.groups() if sympy.expand(sum(self.derivatives[name] for name in group)) == 0]


def definitions_of(model: Model) -> dict[str, sympy.Expr]:
    if not model.symbolic:
        raise UserError(f"{model.name}: has strata, or rates too long to write out, so it allows no algebra.")
    definitions: dict[str, sympy.Expr] = {}
    for name in model.definition_order():
        definitions[name] = to_sympy(model.define[name], definitions)
    return definitions


def equations_of(model: Model) -> Equations:
    definitions = definitions_of(model)
    return Equations(
        initial={name: to_sympy(compartment.initial, definitions) for name, compartment in model.compartments.items()},
        infected=model.infected,
        flows={
            name: Transfer(flow.source, flow.target, to_sympy(flow.rate, definitions), flow.infection)
            for name, flow in model.flows.items()
        },
    )
