"""The source of a model's BDF kernel. No name from a model file reaches it: nodes go by their number."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from malariafit.models.declaration import TIME
from malariafit.models.graph import Graph, Node, needed_for
from malariafit.solvers.bdf.balance import ORDER, implicit_step

Loop = tuple[int, tuple[str, ...]]  # how many loops from the end, and the indices that it runs over
SHIFTS = {"previous": -1, "next": 1}
ZERO = "number(buffer, 0)"
RENAMED = {"min": "minimum", "max": "maximum"}
DRIVER = '''
@kernel
def advance(
    buffer, state, parameters, schedule, scheduled, refresh, coefficients, segments, tolerance, infected, means, ends
):
    """Step each block of walkers along the schedule; or, given a tolerance, until the outputs hold still."""
    notes = numpy.empty((3, LANES), buffer.dtype)
    for first in range(0, state.shape[1], LANES):
        past0, past1, past2, new = numpy.intp(0), numpy.intp({size}), numpy.intp(2 * {size}), numpy.intp(3 * {size})
        for past in (past0, past1, past2):
            blocks.put(buffer, past, state, first)
        blocks.put(buffer, {parameters}, parameters, first)
        for count in range(len(segments)):
            blocks.put_rows(buffer, scheduled, schedule[min(count, len(schedule) - 1)], first)
            if refresh or count == 0:
                prepare(buffer)
            step(buffer, past0, past1, past2, new, coefficients[min(count, len(coefficients) - 1)])
            if tolerance > 0:  # endless steps draw on the last state alone
                past0, past1, past2, new = new, new, new, past0
            else:
                past0, past1, past2, new = new, past0, past1, past2
            if blocks.record(buffer, {outputs}, segments[count], count > 0, tolerance, means, ends, first):
                break
            if tolerance > 0:
                equilibrium.hasten(buffer, new, past0, {size}, infected, count, notes)
        blocks.take(buffer, past0, state, first)

@kernel
def generations(buffer, state, parameters, schedule, scheduled, refresh, coefficients, infected, growth):
    """For each row of the schedule, let rare infection breed until its growth over two generations holds still."""
    factors = numpy.empty((3, LANES))
    for first in range(0, state.shape[1], LANES):
        last, new = numpy.intp(0), numpy.intp({size})
        blocks.put(buffer, last, state, first)
        blocks.put(buffer, {parameters}, parameters, first)
        for row in range(len(schedule)):
            blocks.put_rows(buffer, scheduled, schedule[row], first)
            if refresh or row == 0:
                prepare(buffer)
            factors[:] = -1.0
            for count in range(blocks.MOST_GENERATIONS):
                step(buffer, last, last, last, new, coefficients[0])
                last, new = new, last
                if blocks.renew(buffer, last, infected, factors, growth[row, first:]):
                    break
'''


def _is_total(node: Node) -> bool:
    """A sum over every index, which grows in a register."""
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

    def _parts(self, node: Node) -> tuple[Node, ...]:
        return (self.step.guesses[node.detail],) if node.operation == "state" else node.parts

    def _include(self, node: Node) -> None:
        if node not in self._nodes:
            for part in self._parts(node):
                self._include(part)
            self._nodes[node] = None

    def _place(self, depths: dict[Node, int]) -> None:
        """Each node goes in the last loop that it can, so that few pass through memory."""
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
        """The stored node in the stratum beside this one, and zero beyond the ends."""
        stride, edge = self._count(node.over[node.over.index(index) + 1 :]), (self.graph.sizes[index] - 1) * (shift > 0)
        return f"load(buffer, {self._slot(node)} + {shift * stride}) if {self._counter(index)} != {edge} else {ZERO}"

    def _value(self, node: Node, here: set[Node]) -> str:
        match node.operation:
            case _ if node in here:
                return f"v{node.order}"
            case "number":
                return f"number(buffer, {node.detail!r})"
            case "coefficient":
                return f"number(buffer, coefficients[{node.detail}])"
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
        parts = ", ".join(self._value(part, here) for part in self._parts(node))
        match node.operation:
            case "state":
                return parts
            case "sum" if not node.over:
                return f"add({parts}, v{node.order})"
            case "sum":
                return f"add({parts}, load(buffer, {self._slot(node)}))"
            case "cumulative":
                return f"add({parts}, {self._neighbour(node, node.detail[0], -1)})"
        return f"{RENAMED.get(node.operation, node.operation)}({parts})"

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
                    yield f"v{node.order} = {ZERO}"
                elif node.operation == "sum":
                    yield f"for slot in range({self.slots[node]}, {self.slots[node] + self._count(node.over)}):"
                    yield f"    store(buffer, slot, {ZERO})"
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
            "import numpy",
            "from malariafit.solvers.loops import compiled as kernel, part",
            "from malariafit.solvers.bdf import blocks, equilibrium",
            "from malariafit.solvers.bdf.lanes import *",
            "@part\ndef prepare(buffer):",
            *(f"    {line}" for line in [*self._body(False), "return"]),
            "@part\ndef step(buffer, past0, past1, past2, new, coefficients):",
            *(f"    {line}" for line in [*self._body(True), *copies]),
        ]
        return "\n".join(lines) + DRIVER.format(
            size=self.size, parameters=self.first_parameter, outputs=self.first_output
        )
