"""The source of a model's BDF kernel. No name from a model file reaches it: nodes go by their number."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from malariafit.models.declaration import TIME
from malariafit.models.graph import Graph, Node, needed_for
from malariafit.solvers.bdf.balance import ORDER, implicit_step

Loop = tuple[int, tuple[str, ...]]  # how many loops from the end, and the indices that it runs over
SHIFTS = {"previous": -1, "next": 1}
SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}


def _is_total(node: Node) -> bool:
    """Whether the node is a sum over every index, which grows in a register."""
    return node.operation == "sum" and not node.over


class Writer:
    """Lays out a buffer, and writes `prepare` for what stays fixed in a solve and `step` for the rest.

    The buffer holds the past and new states, the parameters, the outputs, and every node used outside its loop.
    """

    def __init__(self, graph: Graph, rows: Mapping[str, slice], outputs: Sequence[Node]) -> None:
        self.graph, self.rows, self.step = graph, rows, implicit_step(graph, outputs)
        outputs = self.step.outputs
        self.size = max(part.stop for part in rows.values())
        self.parameters = [TIME, *graph.model.parameters]
        self.first_parameter = (ORDER + 1) * self.size
        self.first_output = self.first_parameter + len(self.parameters)
        self.slots_used = self.first_output + 2 * len(outputs)  # with those of the step before
        self.slots: dict[Node, int] = {}
        self.loop_of: dict[Node, Loop] = {}
        self._outputs = outputs
        self._users: dict[Node, list[Node]] = defaultdict(list)
        ends = [*self.step.results.values(), *self.step.departures.values()]
        self._nodes: dict[Node, None] = {}  # parts first
        for node in needed_for([*ends, *outputs]):
            self._include(node)
        self._place(dict.fromkeys(outputs, 0) | dict.fromkeys(ends, 1))
        self.slots_used += self._count(list(graph.sizes))  # so that a load beyond the last stratum stays inside

    def _parts(self, node: Node) -> tuple[Node, ...]:
        return (self.step.guesses[node.detail],) if node.operation == "state" else node.parts

    def _include(self, node: Node) -> None:
        if node not in self._nodes:
            for part in self._parts(node):
                self._include(part)
            self._nodes[node] = None

    def _place(self, depths: dict[Node, int]) -> None:
        """Give each node its loop, and a slot if it must be stored.

        Each node goes in the last loop that it can, so that few pass through memory.
        """
        users = self._users
        for node in reversed(self._nodes):
            depth = depths.get(node, 0) + (node.operation == "sum")
            over = node.parts[0].over if node.operation == "sum" else node.over
            self.loop_of[node] = depth, over
            for part in self._parts(node):
                users[part].append(node)
                depths[part] = max(depths.get(part, 0), depth + (node.operation in SHIFTS))
        kept = {*self.step.departures.values(), *self._outputs}
        for node in self._nodes:
            apart = any((self.loop_of[user], user.moving) != (self.loop_of[node], node.moving) for user in users[node])
            stored = apart or node in kept or node.operation in ("sum", "cumulative")
            if node.operation == "grid" or (stored and self._parts(node)):
                self.slots[node] = self.slots_used
                self.slots_used += self._count(node.over)

    def _count(self, over: Sequence[str]) -> int:
        return math.prod(self.graph.sizes[index] for index in over)

    def _counter(self, index: str) -> str:
        return f"i{list(self.graph.sizes).index(index)}"

    def _offset(self, over: Sequence[str]) -> str:
        return "".join(f" + {self._counter(index)} * {self._count(over[at + 1 :])}" for at, index in enumerate(over))

    def _slot(self, node: Node) -> str:
        return f"{self.slots[node]}{self._offset(node.over)}"

    def _neighbour(self, node: Node, index: str, shift: int) -> str:
        """The stored node in the stratum beside this one, and zero beyond the ends, where the load goes unused."""
        stride, edge = self._count(node.over[node.over.index(index) + 1 :]), (self.graph.sizes[index] - 1) * (shift > 0)
        return f"load(buffer, {self._slot(node)} + {shift * stride}) if {self._counter(index)} != {edge} else 0.0"

    def _value(self, node: Node, here: set[Node]) -> str:
        match node.operation:
            case _ if node in here:
                return f"v{node.order}"
            case "number":
                return f"float('{node.detail!r}')"
            case "coefficient":
                return f"coefficients[{node.detail}]"
            case "parameter":
                return f"load(buffer, {self.first_parameter + self.parameters.index(node.detail)})"
            case "past":
                name, back = node.detail
                return f"load(buffer, past{back} + {self.rows[name].start}{self._offset(node.over)})"
            case "arrival":
                return f"({self._neighbour(self.step.departures[node.detail], node.detail[1], -1)})"
        return f"load(buffer, {self._slot(node)})"

    def _formula(self, node: Node, here: set[Node]) -> str:
        if node.operation in SHIFTS:
            return self._neighbour(node.parts[0], node.detail[0], SHIFTS[node.operation])
        if node.operation == "add":
            for product, rest in (node.parts, node.parts[::-1]):
                if product.operation == "multiply" and product in here and len(self._users[product]) == 1:
                    return f"fused({', '.join(self._value(part, here) for part in (*product.parts, rest))})"
        parts = [self._value(part, here) for part in self._parts(node)]
        match node.operation:
            case "state":
                return parts[0]
            case "sum" if not node.over:
                return f"{parts[0]} + v{node.order}"
            case "sum":
                return f"{parts[0]} + load(buffer, {self._slot(node)})"
            case "cumulative":
                return f"{parts[0]} + ({self._neighbour(node, node.detail[0], -1)})"
            case operation if operation in SIGNS:
                return f" {SIGNS[operation]} ".join(parts)
        return f"{node.operation}({', '.join(parts)})"

    def _statements(self, nodes: list[Node]) -> Iterator[str]:
        here: set[Node] = set()
        for node in nodes:
            yield f"v{node.order} = {self._formula(node, here)}"
            here.add(node)
            if node in self.slots and not _is_total(node):
                yield f"store(buffer, {self._slot(node)}, v{node.order})"
            for name, result in self.step.results.items():
                if result is node:
                    yield f"store(buffer, new + {self.rows[name].start}{self._offset(node.over)}, v{node.order})"

    def _body(self, moving: bool) -> Iterator[str]:
        loops: dict[Loop, list[Node]] = defaultdict(list)
        for node in self._nodes:
            if node.moving == moving and self._parts(node):
                loops[self.loop_of[node]].append(node)
        for (_, over), nodes in sorted(loops.items(), key=lambda loop: (-loop[0][0], len(loop[0][1]))):
            for node in nodes:
                if _is_total(node):
                    yield f"v{node.order} = 0.0"
                elif node.operation == "sum":
                    yield f"for slot in range({self.slots[node]}, {self.slots[node] + self._count(node.over)}):"
                    yield "    store(buffer, slot, 0.0)"
            for level, index in enumerate(over):
                yield "    " * level + f"for {self._counter(index)} in range({self.graph.sizes[index]}):"
            yield from ("    " * len(over) + line for line in self._statements(nodes))
            yield from (f"store(buffer, {self._slot(node)}, v{node.order})" for node in nodes if _is_total(node))

    def source(self) -> str:
        copies = [
            f"store(buffer, {self.first_output + row}, {self._value(node, set())})"
            for row, node in enumerate(self._outputs)
        ]
        lines = [
            "def prepare(buffer: array):",
            *(f"    {line}" for line in [*self._body(False), "pass"]),
            "def step(buffer: array, past0: int, past1: int, past2: int, new: int, coefficients: array):",
            *(f"    {line}" for line in [*self._body(True), *copies]),
        ]
        return "\n".join(lines)
