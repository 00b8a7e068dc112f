"""A model's graph evaluated by NumPy. Arrays have an axis for each index, and then one for the walker."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.models.graph import Graph, Node, needed_for

ELEMENTWISE: dict[str, Callable[..., np.ndarray]] = {
    **{name: getattr(np, name) for name in ("add", "subtract", "multiply", "divide", "power")},
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
    "min": np.minimum,
    "max": np.maximum,
    "x_over_expm1": lambda value: np.where(value == 0, 1, value / np.expm1(value)),
}


class Evaluator:
    """Evaluates the nodes of a model's graph with NumPy.

    A state is (rows, walkers): each compartment in turn, with a row for each of its strata.
    """

    def __init__(self, graph: Graph, parameters: Mapping[str, float]) -> None:
        """Lay out the state's rows and the grid of strata, which `parameters` set."""
        self.graph, self._axes = graph, list(graph.sizes)
        try:
            self._grids = {name: index.grid(parameters) for name, index in graph.model.strata.items()}
        except ValueError as error:
            raise UserError(f"{graph.model.name}: strata: {error}.") from error
        self._start_needs = {
            node.detail for node in needed_for(graph.initial.values()) if node.operation == "parameter"
        }
        self._start: tuple[dict[str, float], Callable[..., list[np.ndarray]]] | None = None
        self._shapes: dict[tuple[str, ...], tuple[int, ...]] = {}
        self.rows: dict[str, slice] = {}
        self.size = 0
        for name in graph.model.compartments:
            count = int(np.prod(self.shape_of(graph.names[name])))
            self.rows[name] = slice(self.size, self.size + count)
            self.size += count

    def shape_of(self, node: Node) -> tuple[int, ...]:
        if node.over not in self._shapes:
            self._shapes[node.over] = tuple(size if name in node.over else 1 for name, size in self.graph.sizes.items())
        return self._shapes[node.over]

    def column(self, index: str, kind: str | int) -> np.ndarray:
        """One column of an index's grid, with a number for each stratum. A number as `kind` picks out that stratum."""
        count = self.graph.sizes[index]
        if isinstance(kind, int):
            return 1.0 * (np.arange(count) == kind)
        return np.ones(count) if kind == "one" else self._grids[index][kind]

    def function(
        self, roots: Sequence[Node], values: Mapping[str, Any], changing: Container[str] = ()
    ) -> Callable[..., list[np.ndarray]]:
        """The roots, as a function of a state and of the `changing` parameters. The rest are taken from `values`."""
        nodes = needed_for(roots)
        moving: dict[Node, bool] = {}
        for node in nodes:
            changed = node.operation == "parameter" and node.detail in changing
            if changed or node.operation == "state" or any(part in moving for part in node.parts):
                moving[node] = True
        fixed = self._evaluate([node for node in nodes if node not in moving], {}, values, None)

        def evaluated(state: np.ndarray | None = None, now: Mapping[str, Any] | None = None) -> list[np.ndarray]:
            arrays = self._evaluate(moving, dict(fixed), {**values, **(now or {})}, state)
            return [arrays[root] for root in roots]

        return evaluated

    def _evaluate(
        self, nodes: Iterable[Node], arrays: dict[Node, Any], values: Mapping[str, Any], state: Any
    ) -> dict[Node, Any]:
        with np.errstate(all="ignore"):
            for node in nodes:
                parts = [arrays[part] for part in node.parts]
                if node.operation in ELEMENTWISE:
                    arrays[node] = ELEMENTWISE[node.operation](*parts)
                elif parts:
                    arrays[node] = _across(node.operation, parts[0], tuple(map(self._axes.index, node.detail)))
                else:
                    arrays[node] = np.reshape(self._leaf(node, values, state), (*self.shape_of(node), -1))
        return arrays

    def _leaf(self, node: Node, values: Mapping[str, Any], state: np.ndarray) -> Any:
        match node.operation:
            case "state":
                return state[self.rows[node.detail]]
            case "parameter":
                return np.asarray(values[node.detail], float)
            case "grid":
                return self.column(*node.detail)
        return node.detail

    def packed(self, parts: Sequence[np.ndarray], walkers: int) -> np.ndarray:
        """A state from one array for each compartment."""
        state = np.empty((self.size, walkers))
        for (name, rows), part in zip(self.rows.items(), parts, strict=True):
            state[rows].reshape(*self.shape_of(self.graph.names[name]), walkers)[:] = part
        return state

    def initial(self, values: Mapping[str, Any], walkers: int) -> np.ndarray:
        """The initial state, as (rows, walkers).

        A sampler asks again and again, so what its fixed parameters decide is kept.
        """
        varying = self.graph.scheduled
        fixed = {name: values[name] for name in self._start_needs if name not in varying and np.isscalar(values[name])}
        if self._start is None or self._start[0] != fixed:
            changing = self._start_needs - fixed.keys()
            self._start = fixed, self.function(list(self.graph.initial.values()), fixed, changing)
        return self.packed(self._start[1](None, values), walkers)

    def derivatives(self) -> list[Node]:
        graph = self.graph
        changes = dict.fromkeys(graph.model.compartments, graph.number(0))
        for name, flow in graph.model.flows.items():
            flux = graph.flux(name)
            if flow.source:
                changes[flow.source] -= flux
            if flow.target:
                changes[flow.target] += graph.across("previous", flux, graph.names[flow.along]) if flow.along else flux
        return list(changes.values())


def _across(operation: str, array: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    if operation == "sum":
        return array.sum(axis=axes, keepdims=True)
    if operation == "cumulative":
        return array.cumsum(axis=axes[0])
    shifted, before = np.zeros_like(array), (slice(None),) * axes[0]
    earlier, later = (*before, slice(None, -1)), (*before, slice(1, None))
    target, source = (later, earlier) if operation == "previous" else (earlier, later)
    shifted[target] = array[source]
    return shifted
