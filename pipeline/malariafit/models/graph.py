"""A model as a graph of arithmetic on arrays over its strata. Its size does not grow with theirs."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from malariafit.base.errors import UserError
from malariafit.models import expressions
from malariafit.models.declaration import TIME, Model

FOLDED = {"add": float.__add__, "subtract": float.__sub__, "multiply": float.__mul__}
TINY = 1e-300
NEWTON_STEPS = 2
LEAST_SLOPE = 0.01  # where the classes are all alike, and a step would be 0 / 0


@dataclass(frozen=True, eq=False)
class Node:
    """One operation. A graph makes each distinct node once, so nodes are compared by identity."""

    graph: "Graph"
    order: int  # above that of all its parts
    operation: str
    parts: tuple["Node", ...]
    detail: Any  # a number, a name, or the indices that the operation runs along
    over: tuple[str, ...]  # the indices that it varies with
    moving: bool  # whether it changes in the course of a solve

    def is_number(self, value: float | None = None) -> bool:
        return self.operation == "number" and value in (None, self.detail)

    def __add__(self, other: "Node") -> "Node":
        return self if other.is_number(0) else other if self.is_number(0) else self.graph.apply("add", self, other)

    def __sub__(self, other: "Node") -> "Node":
        return self if other.is_number(0) else self.graph.apply("subtract", self, other)

    def __mul__(self, other: "Node") -> "Node":
        for first, second in ((self, other), (other, self)):
            if first.is_number(1) or second.is_number(0):
                return second
        return self.graph.apply("multiply", *sorted((self, other), key=lambda node: node.order))

    def __truediv__(self, other: "Node") -> "Node":
        if self.moving and not other.moving:  # the slow division is then done once
            return self * (self.graph.number(1) / other)
        return self if other.is_number(1) else self.graph.apply("divide", self, other)

    def __pow__(self, other: "Node") -> "Node":
        if other.is_number() and other.detail in range(-8, 9):
            product = math.prod([self] * abs(int(other.detail)), start=self.graph.number(1))
            return product if other.detail >= 0 else self.graph.number(1) / product
        return self.graph.apply("power", self, other)

    def __neg__(self) -> "Node":
        return self.graph.number(0) - self

    def __pos__(self) -> "Node":
        return self


def needed_for(roots: Iterable[Node]) -> list[Node]:
    """The roots and all that they are made of, parts first."""
    needed, waiting = set(), list(roots)
    while waiting:
        if (node := waiting.pop()) not in needed:
            needed.add(node)
            waiting += node.parts
    return sorted(needed, key=lambda node: node.order)


class Graph:
    """A model's rates, initial state and observables, as nodes that share their parts.

    Leaves are numbers, parameters, columns of the grid, and the compartments, which are `state` nodes.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.sizes = model, {name: len(index) for name, index in model.strata.items()}
        self._made: dict[tuple, Node] = {}
        self.scheduled = [TIME, *model.inputs, *([model.fitting.scale] if model.fitting else [])]
        self.names = {
            name: self.leaf("parameter", name, (), name in self.scheduled) for name in (TIME, *model.parameters)
        }
        for name, stratum in model.strata.items():
            variance = stratum.log_variance
            self.names[name] = (
                self._classes(name, variance) if variance else self.leaf("grid", (name, "value"), (name,))
            )
        for name, index in model.indexed.items():
            parts = (
                self.names[f"{name}_{position + 1}"] * self.leaf("grid", (index, position), (index,))
                for position in range(self.sizes[index])
            )
            self.names[name] = sum(parts, self.number(0))
        for name, compartment in model.compartments.items():
            self.names[name] = self.leaf("state", name, compartment.over, True)
        for name in model.definition_order():
            self.names[name] = self._build(model.define[name])
        self.rates = {name: self._build(flow.rate) for name, flow in model.flows.items()}
        self.initial = {name: self._build(compartment.initial) for name, compartment in model.compartments.items()}
        self.observables = {name: self._build(observable.value) for name, observable in model.observables.items()}
        self._check()

    def _classes(self, index: str, log_variance: str) -> Node:
        """The values of lognormal classes, which follow their variance walker by walker.

        The grid's `stretch` gives their spread exactly at the model's own variance. Newton's method takes it from
        there to any other, so that the logarithm of their mean square is that variance.
        """
        node, stretch, weight = (self.leaf("grid", (index, kind), (index,)) for kind in ("node", "stretch", "weight"))

        def mean(values: Node) -> Node:
            return self.across("sum", weight * values, node)

        variance = self._build(log_variance)
        spread = stretch * self.apply("sqrt", variance)
        for _ in range(NEWTON_STEPS):
            values = self.apply("exp", spread * node)
            first, second = mean(values), mean(values * values)
            excess = self.apply("log", second / (first * first)) - variance
            slope = self.number(2) * (mean(node * values * values) / second - mean(node * values) / first)
            spread = spread - excess / self.apply("max", slope, self.number(LEAST_SLOPE))
        values = self.apply("exp", spread * node)
        return values / mean(values)

    def _check(self) -> None:
        wanted: list[tuple[str, Node, tuple[str, ...]]] = []
        wanted += [(f"observables.{name}", node, ()) for name, node in self.observables.items()]
        wanted += [(f"compartments.{name}", node, self.names[name].over) for name, node in self.initial.items()]
        wanted += [(f"flows.{name}.rate", node, self.over_of(name)) for name, node in self.rates.items()]
        for where, node, over in wanted:
            if extra := [index for index in node.over if index not in over]:
                raise UserError(f"{self.model.name}: {where}: varies with {extra[0]}. Write sum(..., {extra[0]}).")
        for name, node in self.initial.items():
            if any(part.operation == "state" for part in needed_for([node])):
                raise UserError(f"{self.model.name}: compartments.{name}: its start cannot depend on a compartment.")

    def _check_rising(self, index: str) -> None:
        """Refuse an index whose values do not rise.

        It is for an index whose neighbouring values are compared, as for the width of a band. Others take any order.
        """
        for before, after in pairwise(self.model.strata[index].values or ()):
            if after <= before:
                raise UserError(
                    f"{self.model.name}: strata.{index}: its values are out of order, since {after:g} follows "
                    f"{before:g}. List them from lowest to highest, each once."
                )

    def over_of(self, flow: str) -> tuple[str, ...]:
        ends = self.model.flows[flow]
        return self.names[str(ends.source or ends.target)].over

    def make(self, operation: str, parts: tuple[Node, ...], detail: Any, over: Iterable[str], moving: bool) -> Node:
        key, indices = (operation, parts, detail), set(over)
        if key not in self._made:
            ordered = tuple(index for index in self.sizes if index in indices)
            self._made[key] = Node(self, len(self._made), operation, parts, detail, ordered, moving)
        return self._made[key]

    def leaf(self, operation: str, detail: Any, over: Iterable[str] = (), moving: bool = False) -> Node:
        return self.make(operation, (), detail, over, moving)

    def number(self, value: float) -> Node:
        return self.leaf("number", float(value))

    def apply(self, operation: str, *parts: Node) -> Node:
        if operation in FOLDED and all(part.is_number() for part in parts):
            return self.number(FOLDED[operation](*(part.detail for part in parts)))
        over = [index for part in parts for index in part.over]
        return self.make(operation, parts, None, over, any(part.moving for part in parts))

    def spread(self, node: Node, over: Iterable[str]) -> Node:
        """The node, repeated in every stratum of these indices."""
        for index in over:
            if index not in node.over:
                node = self.apply("multiply", node, self.leaf("grid", (index, "one"), (index,)))
        return node

    def across(self, operation: str, node: Node, *indices: Node) -> Node:
        """Apply one of the functions that look beyond a stratum, such as `sum` or `next`."""
        along = tuple(index.over[0] for index in indices) or node.over
        if operation == "weight":
            return self.leaf("grid", (along[0], "weight"), along)
        if operation in ("previous", "next") and not node.moving and indices[0] in needed_for([node]):
            self._check_rising(along[0])
        node = self.spread(node, along)
        over = [index for index in node.over if operation != "sum" or index not in along]
        return self.make(operation, (node,), along, over, node.moving) if along else node

    def flux(self, flow: str) -> Node:
        """A flow's rate in each of its strata. Nobody moves along an index from its last stratum."""
        rate, along = self.spread(self.rates[flow], self.over_of(flow)), self.model.flows[flow].along
        return rate * self.across("next", self.number(1), self.names[along]) if along else rate

    def per_head(self, flow: str) -> Node:
        """A flow's rate for each member of its source."""
        ends = self.model.flows[flow]
        source = self.names[str(ends.source)]
        share = _without(self.rates[flow], source) or self.rates[flow] / self.apply("max", source, self.number(TINY))
        return share * self.across("next", self.number(1), self.names[ends.along]) if ends.along else share

    def _build(self, text: str) -> Node:
        functions = {name: functools.partial(self.apply, name) for name in expressions.FUNCTIONS}
        functions |= {name: functools.partial(self.across, name) for name in expressions.ACROSS}
        return expressions.build(expressions.parse(text), self.names, functions, self.number)


def _without(rate: Node, factor: Node) -> Node | None:
    """The rate divided by a factor that it plainly has, or None."""
    divided = {factor: rate.graph.number(1)}
    for node in needed_for([rate]):
        if node.operation not in ("add", "subtract", "multiply", "divide"):
            continue
        first, second = node.parts
        if node.operation == "multiply" and first in divided:
            divided[node] = divided[first] * second
        elif node.operation == "multiply" and second in divided:
            divided[node] = first * divided[second]
        elif node.operation == "divide" and first in divided:
            divided[node] = divided[first] / second
        elif node.operation == "add" and first in divided and second in divided:
            divided[node] = divided[first] + divided[second]
        elif node.operation == "subtract" and first in divided and second in divided:
            divided[node] = divided[first] - divided[second]
    return divided.get(rate)
