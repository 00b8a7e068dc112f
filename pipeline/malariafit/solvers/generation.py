"""Source code for the compiled kernels, written from SymPy expressions.

No name from a model file reaches this code as an identifier: every symbol is renamed by its position.
"""

from collections.abc import Iterable, Mapping, Sequence

import sympy
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.pycode import PythonCodePrinter

from malariafit.models.equations import symbol
from malariafit.solvers.layout import LANES, WIDTH

HEADER = "import math\nimport numpy\n"
PARTS = LANES // WIDTH  # the vectors in a row of the buffer


def _assignments(inputs: Mapping[str, str], outputs: Iterable[sympy.Expr], indent: int, arrays: bool = False) -> str:
    """Lines that load each input from its given place and leave the outputs in out0, out1, ..."""
    renamed = {symbol(name): symbol(f"in{index}") for index, name in enumerate(inputs)}
    outputs = [sympy.sympify(output, strict=True) for output in outputs]
    if unknown := set().union(*(output.free_symbols for output in outputs)) - renamed.keys():
        raise ValueError(f"no input gives {sorted(map(str, unknown))}")
    shared, results = sympy.cse([output.xreplace(renamed) for output in outputs])
    code = (NumPyPrinter() if arrays else PythonCodePrinter()).doprint
    lines = [f"in{index} = {place}" for index, place in enumerate(inputs.values())]
    lines += [f"{name} = {code(_floats(value))}" for name, value in shared]
    lines += [f"out{index} = {code(_floats(value))}" for index, value in enumerate(results)]
    return _block(lines, indent)


def _floats(expression: sympy.Expr) -> sympy.Expr:
    """The expression with its large fractions as floats, since exact numbers can outgrow a machine integer."""
    large = (ratio for ratio in expression.atoms(sympy.Rational) if max(abs(ratio.p), ratio.q) > 2**31)
    return expression.xreplace({ratio: sympy.Float(ratio, 17) for ratio in large})


def _block(lines: Iterable[str], indent: int) -> str:
    return "\n".join(" " * indent + line for line in lines)


def _listed(count: int) -> str:
    return "".join(f"out{index}, " for index in range(count))


def free_names(expressions: Iterable[sympy.Expr], besides: Iterable[str] = ()) -> list[str]:
    return sorted({used.name for expression in expressions for used in expression.free_symbols} - set(besides))


def formula_source(function: str, outputs: Sequence[sympy.Expr]) -> str:
    """The source of a NumPy function from a mapping of named arrays to a tuple of the outputs."""
    inputs = {name: f"values[{name!r}]" for name in free_names(outputs)}
    return f"""
def {function}(values):
{_assignments(inputs, outputs, 4, arrays=True)}
    return {_listed(len(outputs))}
"""


def solver_source(
    derivatives: Mapping[str, sympy.Expr],
    tallies: Mapping[str, sympy.Expr] | None = None,
    scheduled: Sequence[str] = (),
) -> str:
    """The source of a module for `Solver`. Tallies are integrals that restart in each segment of time.

    Scheduled inputs take a new value in each segment. Every other symbol is a constant of the walker.
    """
    rates = [*derivatives.values(), *(tallies or {}).values()]
    constants = free_names(rates, besides=[*derivatives, *scheduled])
    size = len(rates)

    def at(row: int) -> str:
        return f"load(buffer, {row * PARTS} + part)"

    def update(target: int, base: int, length: str, rate: int) -> str:
        return f"store(buffer, {target * PARTS} + part, fused({length}, out{rate}, {at(base)}))"

    # The buffer's rows: the state, the state that the next stage reads, the step's running sum, then the inputs.
    inputs = {name: at(3 * size + row) for row, name in enumerate([*constants, *scheduled])}
    places = {name: at(row) for row, name in enumerate(derivatives)} | inputs
    staged = {name: at(size + row) for row, name in enumerate(derivatives)} | inputs
    stages = []
    for stage, (weight, reach) in enumerate([("sixth", "half"), ("third", "half"), ("third", "step"), ("sixth", "")]):
        updates = [update(row, row, weight, row) for row in range(len(derivatives), size)]
        for row in range(len(derivatives)):
            running = 2 * size + row
            updates.append(update(running if reach else row, running if stage else row, weight, row))
            updates += [update(size + row, row, reach, row)] if reach else []
        stages += [" " * 8 + f"for part in range({PARTS}):", _assignments(staged if stage else places, rates, 12)]
        stages.append(_block(updates, 12))
    speeds = [
        sum(sympy.Abs(term.diff(symbol(name)), evaluate=False) for term in sympy.Add.make_args(rate))
        for name, rate in derivatives.items()
    ]
    plain = {name: f"state[{row}]" for row, name in enumerate(derivatives)}
    plain |= {name: f"inputs[{row}]" for row, name in enumerate([*constants, *scheduled])}
    kernel = f"""
def advance(buffer: array, step: float, steps: int):
    half = step / 2
    third = step / 3
    sixth = step / 6
    for _ in range(steps):
{_block(stages, 0)}

def fastest(buffer: array, rates: array):
    for part in range({PARTS}):
{_assignments(places, speeds, 8)}
        rate = 0.0
{_block((f"rate = max(rate, out{index})" for index in range(len(speeds))), 8)}
        store(rates, part, rate)
"""
    return f"""{HEADER}
STATES = {list(derivatives)!r}
TALLIES = {list(tallies or {})!r}
CONSTANTS = {constants!r}
SCHEDULED = {list(scheduled)!r}
KERNEL = {kernel!r}

def derivative(state, time, inputs):
{_assignments(plain, rates, 4)}
    return {_listed(size)}
"""


def newton_source(conditions: Sequence[sympy.Expr], unknown: Sequence[str]) -> str:
    """The source that `Solver.roots` needs.

    It has a kernel that writes [Jacobian | conditions] at a guess, and its inputs' names.
    """
    inputs = free_names(conditions, besides=unknown)
    column = sympy.Matrix(conditions)
    entries = list(column.jacobian([symbol(name) for name in unknown]).row_join(column))
    places = {name: f"guess[{row}]" for row, name in enumerate(unknown)}
    places |= {name: f"inputs[{row}]" for row, name in enumerate(inputs)}
    kernel = f"""
def linearise(guess: array, inputs: array, system: array):
{_assignments(places, entries, 4)}
{_block((f"store(system, {index}, out{index})" for index in range(len(entries))), 4)}
"""
    return f"ROOT_INPUTS = {inputs!r}\nROOT_KERNEL = {kernel!r}\n"
