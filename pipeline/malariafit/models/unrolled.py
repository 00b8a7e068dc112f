"""A model's equations written out stratum by stratum, for tools that know no strata."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from malariafit.models.declaration import TIME, Model
from malariafit.models.evaluation import ELEMENTWISE, Evaluator
from malariafit.models.graph import Graph, Node, needed_for

Stratum = tuple[tuple[str, int], ...]  # a position along each of some indices, counted from 0


@dataclass(frozen=True)
class Operation:
    name: str  # one of `ELEMENTWISE`, or `TIME`, which has no parts
    parts: tuple["Term", ...] = ()


Term = float | str | Operation  # text is the identifier of a quantity


class Quantity(NamedTuple):
    """A state with its initial value, a parameter with its value, or a formula."""

    meaning: str
    term: Term


class Transition(NamedTuple):
    """One flow in one stratum, between states."""

    source: str | None
    target: str | None
    rate: Term


def identifiers_in(term: Term) -> set[str]:
    if isinstance(term, Operation):
        return set().union(*map(identifiers_in, term.parts))
    return {term} if isinstance(term, str) else set()


def applied(name: str, *parts: Term) -> Term:
    """The operation, less any arithmetic that needs no doing."""
    if all(isinstance(part, float) for part in parts):
        with np.errstate(all="ignore"):
            return float(ELEMENTWISE[name](*map(np.float64, parts)))  # type: ignore[arg-type]
    match name, parts:
        case ("multiply", (0, _) | (_, 0)) | ("divide", (0, _)):
            return 0.0
        case ("add", (0, other) | (other, 0)) | ("subtract", (other, 0)):
            return other
        case ("multiply", (1, other) | (other, 1)) | ("divide", (other, 1)):
            return other
        case "multiply", (numerator, Operation("divide", (1, denominator))):
            return Operation("divide", (numerator, denominator))
    return Operation(name, parts)


class Unrolled:
    """The states, parameters, formulas and transitions of a model, each by an identifier of ASCII letters.

    An identifier is the model's own name, followed by the stratum's position along each index, counted from 1. A
    formula that the model leaves unnamed is a `term`, if it is needed more than once.
    """

    def __init__(self, model: Model, start: np.ndarray) -> None:
        """`start` is the initial state, with a row for each stratum of each compartment."""
        self.model, self._graph = model, Graph(model)
        self._evaluator = Evaluator(self._graph, model.values)
        self._identifiers: dict[tuple[str, str, Stratum], str] = {}
        self._taken: set[str] = set()
        self._terms: dict[tuple[Node, Stratum], Term] = {}
        # The classes of an index are found by Newton's method, so they are given as numbers.
        classes = [self._graph.names[index] for index in model.strata]
        self._classes = dict(zip(classes, self._evaluator.function(classes, model.values)(), strict=True))

        self.states = {
            self._identifier("state", name, at): Quantity(self._described(name, at), float(amount))
            for name, rows in self._evaluator.rows.items()
            for at, amount in zip(self._strata(self._graph.names[name].over), start[rows], strict=True)
        }
        self.parameter_identifiers = {name: self._identifier("parameter", name) for name in model.parameters}
        self.parameters: dict[str, Quantity] = {}  # those that are used
        self.formulas: dict[str, Quantity] = {}
        observables = {self._identifier("observable", name): name for name in model.observables}
        self._add_totals()
        fluxes = {name: self._graph.flux(name) for name in model.flows}
        self._names = self._formula_names([*fluxes.values(), *self._graph.observables.values()])
        self.transitions = {
            self._identifier("flow", name, at): transition
            for name, flux in fluxes.items()
            for at, transition in self._transitions(name, flux)
        }
        for identifier, name in observables.items():
            meaning = model.observables[name].meaning
            self.formulas[identifier] = Quantity(meaning, self._term(self._graph.observables[name], ()))

    def unused_identifier(self, name: str) -> str:
        identifier = re.sub(r"[^A-Za-z0-9_]", lambda letter: f"u{ord(letter[0]):04x}", name)
        while identifier in self._taken:
            identifier += "_"
        self._taken.add(identifier)
        return identifier

    def _identifier(self, kind: str, name: str, at: Stratum = ()) -> str:
        if (kind, name, at) not in self._identifiers:
            positions = (str(position + 1) for _, position in at)
            self._identifiers[kind, name, at] = self.unused_identifier("_".join([name, *positions]))
        return self._identifiers[kind, name, at]

    def _described(self, compartment: str, at: Stratum) -> str:
        meaning = self.model.compartments[compartment].meaning or compartment
        return ", ".join([meaning, *(f"{index} {position + 1}" for index, position in at)])

    def _strata(self, indices: tuple[str, ...]) -> list[Stratum]:
        positions = itertools.product(*(range(self._graph.sizes[index]) for index in indices))
        return [tuple(zip(indices, each, strict=True)) for each in positions]

    def _add_totals(self) -> None:
        for name, compartment in self.model.compartments.items():
            if over := self._graph.names[name].over:
                states = tuple(self._identifier("state", name, at) for at in self._strata(over))
                meaning = f"{compartment.meaning or name}, in all strata"
                self.formulas[self._identifier("total", name)] = Quantity(meaning, Operation("add", states))

    def _formula_names(self, roots: list[Node]) -> dict[Node, str]:
        """The nodes that become formulas: the model's definitions, and those that would be written out again."""
        nodes, uses = needed_for(roots), Counter[Node]()
        for node in nodes:
            for part in node.parts:
                uses[part] += 1 + (len(node.over) > len(part.over))
        repeated = [node for node in nodes if uses[node] > 1 and any(part.parts for part in node.parts)]
        unnamed = {node: f"term{number}" for number, node in enumerate(repeated, 1)}
        return unnamed | {self._graph.names[name]: name for name in self.model.define}

    def _transitions(self, name: str, flux: Node) -> Iterator[tuple[Stratum, Transition]]:
        flow = self.model.flows[name]
        for at in self._strata(self._graph.over_of(name)):
            if (rate := self._term(flux, at)) != 0:
                arrival = tuple((index, position + (index == flow.along)) for index, position in at)
                source = flow.source and self._identifier("state", flow.source, at)
                yield at, Transition(source, flow.target and self._identifier("state", flow.target, arrival), rate)

    def _term(self, node: Node, where: Stratum) -> Term:
        positions = dict(where)
        at = tuple((index, positions[index]) for index in node.over)
        if (node, at) not in self._terms:
            term = self._written_out(node, at)
            if isinstance(term, Operation) and node in self._names:
                identifier = self._identifier("formula", self._names[node], at)
                self.formulas[identifier], term = Quantity("", term), identifier
            self._terms[node, at] = term
        return self._terms[node, at]

    def _written_out(self, node: Node, at: Stratum) -> Term:
        if node in self._classes:
            return float(self._classes[node].ravel()[at[0][1]])
        match node.operation:
            case "number":
                return node.detail
            case "grid":
                return float(self._evaluator.column(*node.detail)[at[0][1]])
            case "state":
                return self._identifier("state", node.detail, at)
            case "parameter":
                return Operation(TIME) if node.detail == TIME else self._parameter(node.detail)
            case operation if operation in ELEMENTWISE:
                return applied(operation, *(self._term(part, at) for part in node.parts))
        terms = (self._term(node.parts[0], (*at, *other)) for other in self._strata_summed(node, dict(at)))
        return _sum([term for term in terms if term != 0])

    def _parameter(self, name: str) -> str:
        parameter, identifier = self.model.parameters[name], self.parameter_identifiers[name]
        unit = f" ({parameter.unit})" if parameter.unit else ""
        self.parameters[identifier] = Quantity(f"{parameter.meaning or name}{unit}", float(parameter.value))
        return identifier

    def _strata_summed(self, node: Node, here: dict[str, int]) -> list[Stratum]:
        """Each function across strata is a sum over some of them. `previous` and `next` have one at most."""
        strata = self._strata(node.detail)
        if node.operation == "sum":
            return strata
        position = here[node.detail[0]]
        if node.operation == "cumulative":
            return strata[: position + 1]
        return strata[:position][-1:] if node.operation == "previous" else strata[position + 1 :][:1]


def _sum(terms: list[Term]) -> Term:
    numbers = [term for term in terms if isinstance(term, float)]
    if len(numbers) == len(terms):
        return math.fsum(numbers)
    return Operation("add", tuple(terms)) if terms[1:] else terms[0]
