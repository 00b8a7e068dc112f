"""The order of a model's definitions, and how large its rates grow when those are written out."""

import ast
import functools
import graphlib
from collections.abc import Iterable, Mapping

from malariafit.models.expressions import names_in, parse

LONGEST_CHAIN = 100  # definitions that each use the one before
MOST_TERMS = 20_000  # in all rates, written out. Beyond it a model is solved by numbers alone


def definition_order(definitions: Mapping[str, str]) -> list[str]:
    """The names of the definitions, each after those that it uses."""
    needs = {name: sorted(names_in(text) & definitions.keys()) for name, text in definitions.items()}
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        raise ValueError(f"define: these depend on each other: {' -> '.join(error.args[1])}") from error
    chains: dict[str, int] = {}
    for name in order:
        chains[name] = 1 + max((chains[needed] for needed in needs[name]), default=0)
        if chains[name] > LONGEST_CHAIN:
            raise ValueError(
                f"define.{name}: ends a chain of more than {LONGEST_CHAIN} definitions that each use the one before. "
                "Merge some of them"
            )
    return order


def written_out_size(expressions: Iterable[str], definitions: Mapping[str, str]) -> int:
    """How many names and numbers these expressions hold, with each definition put in wherever it is used."""
    sizes: dict[str, int] = {}

    def size_of(text: str) -> int:
        return sum(sizes.get(term, 1) for term in _terms(text))

    for name in definition_order(definitions):
        sizes[name] = size_of(definitions[name])
    return sum(map(size_of, expressions))


@functools.lru_cache(maxsize=4096)
def _terms(text: str) -> tuple[str, ...]:
    """Each name, as often as it stands in the text, and "" for each number."""
    leaves = (node for node in ast.walk(parse(text)) if isinstance(node, ast.Name | ast.Constant))
    return tuple(leaf.id if isinstance(leaf, ast.Name) else "" for leaf in leaves)
