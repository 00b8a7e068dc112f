"""One implicit step of a model, as nodes of its graph.

Every rate per head is taken at a guess of the new state. The new state x then solves a linear balance:

    inertia × x = memory + inflows(x) − outflows(x)

With the guess and the memory drawn from the last three states, that is a semi-implicit BDF3 step (Ascher, Ruuth and
Wetton 1995), whose length no fast rate limits. With no inertia it leads to an equilibrium; and where infection is
rare, it is one generation of infection.

A compartment with no strata, whose balance guesses only at those with strata, can be solved first. If the step is
taken in turn, its result then replaces its guess. So people are bitten by the new mosquitoes, which are too quick to
extrapolate well. That is more accurate and more stable, but it is no longer one generation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from malariafit.models.graph import Graph, Node, needed_for

ORDER = 3  # the past states that a step draws on
BALANCES = ((1.0, 1.0, 0.0, 0.0), (3 / 2, 2.0, -1 / 2, 0.0), (11 / 6, 3.0, -3 / 2, 1 / 3))  # by order


@dataclass(frozen=True)
class Step:
    guesses: dict[str, Node]  # what stands for each compartment in the rates
    results: dict[str, Node]
    departures: dict[tuple[str, str], Node]  # by target and index: what the next stratum's `arrival` reads
    outputs: list[Node]


def coefficients(step: float, order: int, in_turn: bool = True) -> list[float]:
    """The coefficients of one BDF step.

    They are the inertia, the past states' weights in the memory, the order, which is lower in early steps, and
    `in_turn`.

    The guess is the oldest state plus the order times the last change. That is the usual extrapolation, provided
    that the states which a lower order leaves out repeat the oldest that it uses.
    """
    return [*(weight / step for weight in BALANCES[order - 1]), float(order), float(in_turn)]


def implicit_step(graph: Graph, outputs: Sequence[Node]) -> Step:
    model, zero = graph.model, graph.number(0)
    inertia, *weights, order, in_turn = (graph.leaf("coefficient", at, (), True) for at in range(ORDER + 3))
    guesses, supplies = {}, {}
    for name, compartment in model.compartments.items():
        past = [graph.leaf("past", (name, back), compartment.over, True) for back in range(ORDER)]
        supplies[name] = sum((weight * state for weight, state in zip(weights, past, strict=True)), zero)
        guesses[name] = graph.apply("max", past[2] + order * (past[0] - past[1]), zero)
    leaks = dict.fromkeys(model.compartments, zero)
    moves: dict[str, dict[str, Node]] = {name: {} for name in model.compartments}
    onward = dict.fromkeys((str(flow.target), flow.along) for flow in model.flows.values() if flow.along)
    for target, index in onward:
        supplies[target] += graph.leaf("arrival", (target, index), graph.names[target].over, True)
    for name, flow in model.flows.items():
        if not flow.source:
            supplies[str(flow.target)] += graph.rates[name]
        elif flow.along or not flow.target:
            leaks[flow.source] += graph.per_head(name)
        else:
            moves[flow.source][flow.target] = moves[flow.source].get(flow.target, zero) + graph.per_head(name)
    results = _eliminate(graph, moves, {name: leak + inertia for name, leak in leaks.items()}, supplies)
    departures = dict.fromkeys(onward, zero)
    for name, flow in model.flows.items():
        if flow.along:
            departures[str(flow.target), flow.along] += graph.per_head(name) * results[str(flow.source)]
    solved_later = {}
    for name, result in results.items():
        non_negative = graph.apply("max", result, zero)
        guessed = [node for node in needed_for([result]) if node.operation == "state"]
        if not result.over and all(node.over for node in guessed):
            guesses[name] = in_turn * non_negative + (graph.number(1) - in_turn) * guesses[name]
        else:
            solved_later[graph.names[name]] = non_negative
    return Step(guesses, results, departures, _from_results(graph, outputs, solved_later))


def _from_results(graph: Graph, outputs: Sequence[Node], results: dict[Node, Node]) -> list[Node]:
    """The outputs with results in place of guesses, except within powers and the like, which are slow to take again."""
    better = dict(results)
    for node in needed_for(outputs):
        if node.operation in ("add", "subtract", "multiply", "sum"):
            parts = tuple(better.get(part, part) for part in node.parts)
            better[node] = graph.make(node.operation, parts, node.detail, node.over, node.moving)
    return [better.get(node, node) for node in outputs]


def _eliminate(
    graph: Graph, moves: dict[str, dict[str, Node]], leaks: dict[str, Node], supplies: dict[str, Node]
) -> dict[str, Node]:
    """Solve the balance by Gaussian elimination without subtraction (Grassmann, Taksar and Heyman 1985).

    That way tiny leaks are not lost.
    """
    zero, taken = graph.number(0), []
    while moves:
        name = min(moves, key=lambda name: len(moves[name]) * sum(name in targets for targets in moves.values()))
        leaving = moves.pop(name)
        entering = {source: targets.pop(name) for source, targets in moves.items() if name in targets}
        stay = graph.number(1) / sum(leaving.values(), leaks[name])
        for target, rate in leaving.items():
            supplies[target] += supplies[name] * (rate * stay)
        for source, inward in entering.items():
            leaks[source] += inward * (leaks[name] * stay)
            for target, rate in leaving.items():
                if target != source:
                    moves[source][target] = moves[source].get(target, zero) + inward * (rate * stay)
        taken.append((name, entering, stay))
    results: dict[str, Node] = {}
    for name, entering, stay in reversed(taken):
        results[name] = stay * sum((rate * results[source] for source, rate in entering.items()), supplies[name])
    return results
