"""Arithmetic in model files and configs, parsed against a whitelist and never executed."""

import ast
import functools
import keyword
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

MOST_CHARACTERS = 1000
WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
FUNCTIONS: dict[str, Callable[..., float]] = {
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "min": min,
    "max": max,
    "x_over_expm1": lambda value: value / math.expm1(value) if value else 1.0,
}
# Functions that look across strata, with the numbers of arguments that they take. The last argument is an index.
ACROSS = {"sum": (1, 2), "cumulative": (2,), "previous": (2,), "next": (2,), "weight": (1,)}


@functools.lru_cache(maxsize=4096)
def parse(text: str) -> ast.expr:
    """The expression's tree. Raises ValueError for anything but arithmetic."""
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"an expression may have {MOST_CHARACTERS} characters; name its parts under 'define'")
    # Python would refuse a name such as lambda, and would read ϕ as φ, so such names are parsed by stand-ins.
    awkward = [word for word in WORD.findall(text) if keyword.iskeyword(word) or not word.isascii()]
    stand_ins = {word: "_" * (text.count("_") + 1) + str(index) for index, word in enumerate(awkward)}
    originals = {stand_in: word for word, stand_in in stand_ins.items()}
    plain = WORD.sub(lambda word: stand_ins.get(word[0], word[0]), text.replace("^", "**"))
    try:
        tree = ast.parse(" ".join(plain.split()), mode="eval").body
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                node.id = originals.get(node.id, node.id)
        _check(tree)
    except (SyntaxError, RecursionError, MemoryError) as error:
        raise ValueError(f"{text!r} is not an arithmetic expression") from error
    return tree


def _check(node: ast.expr) -> None:
    parts: list[ast.expr]
    match node:
        case ast.Name():
            parts = []
        case ast.Constant(value) if type(value) in (int, float):
            parts = []
        case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
            parts = [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
            parts = [operand]
        case ast.Call(ast.Name(name), parts, []) if name in FUNCTIONS:
            wanted = 2 if name in ("min", "max") else 1
            if len(parts) != wanted:
                raise ValueError(f"{name} takes {wanted} argument(s), not {len(parts)}")
        case ast.Call(ast.Name(name), parts, []) if name in ACROSS:
            if len(parts) not in ACROSS[name]:
                raise ValueError(f"{name} takes {ACROSS[name][-1]} argument(s), not {len(parts)}")
        case _:
            raise ValueError(
                f"{ast.unparse(node)!r} is not allowed. Use numbers, names, + - * / ** and {', '.join(FUNCTIONS)}"
            )
    for part in parts:
        _check(part)
    if not _names(node):
        _finite(node, {})


def _names(node: ast.expr) -> set[str]:
    called = {part.func for part in ast.walk(node) if isinstance(part, ast.Call)}
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name) and part not in called}


@functools.lru_cache(maxsize=4096)
def names_in(text: str) -> frozenset[str]:
    return frozenset(_names(parse(text)))


def indices_in(text: str) -> list[str]:
    """What stands where a function across strata wants an index. A sum over all of them gives ""."""
    return [
        "" if (call.func.id, len(call.args)) == ("sum", 1) else ast.unparse(call.args[-1])
        for call in ast.walk(parse(text))
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and call.func.id in ACROSS
    ]


def build(
    node: ast.expr, names: Mapping[str, Any], functions: Mapping[str, Any], number: Callable[[float], Any]
) -> Any:
    """The value of a parsed expression, in whatever kind of number `number` makes."""

    def value(part: ast.expr) -> Any:
        match part:
            case ast.Name(name):
                return names[name]
            case ast.Constant(int() | float() as constant):
                return number(constant)
            case ast.BinOp(left, sign, right):
                return OPERATORS[type(sign)](value(left), value(right))
            case ast.UnaryOp(sign, operand):
                return OPERATORS[type(sign)](value(operand))
            case ast.Call(ast.Name(name), arguments):
                return functions[name](*map(value, arguments))
        raise AssertionError("parse() lets nothing else through")

    return value(node)


def _finite(node: ast.expr, names: Mapping[str, float]) -> float:
    try:
        number = build(node, names, FUNCTIONS, float)
    except KeyError as error:
        raise ValueError(f"{ast.unparse(node)!r} is not a number") from error
    except (ArithmeticError, ValueError, TypeError):
        number = math.nan
    if isinstance(number, complex) or not math.isfinite(number):
        raise ValueError(f"{ast.unparse(node)!r} has no finite value")
    return number


def evaluate(text: str, names: Mapping[str, float] | None = None) -> float:
    return _finite(parse(text), names or {})


def _expression(given: Any) -> str:
    parse(str(given))
    return str(given)


Expression = Annotated[str, BeforeValidator(_expression)]
Number = Annotated[float, BeforeValidator(lambda given: evaluate(str(given)))]  # 0.4, 1e-4 or 1/7
