"""Source code for the compiled kernels, written from SymPy expressions.

No name from a model file reaches this code as an identifier: every symbol is renamed by its position.
"""

from collections.abc import Iterable, Mapping, Sequence

import sympy
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.pycode import PythonCodePrinter

from malariafit.models.equations import symbol
from malariafit.solvers.loops import LANES

HEADER = """import math
import numpy
from malariafit.solvers import loops
from malariafit.solvers.loops import LANES, compiled as kernel, fused, get, part, put
"""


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
    """Exact numbers can outgrow a machine integer."""
    large = (ratio for ratio in expression.atoms(sympy.Rational) if max(abs(ratio.p), ratio.q) > 2**31)
    return expression.xreplace({ratio: sympy.Float(ratio, 17) for ratio in large})


def _block(lines: Iterable[str], indent: int) -> str:
    return "\n".join(" " * indent + line for line in lines)


def _listed(count: int) -> str:
    return "".join(f"out{index}, " for index in range(count))


def free_names(expressions: Iterable[sympy.Expr], besides: Iterable[str] = ()) -> list[str]:
    return sorted({used.name for expression in expressions for used in expression.free_symbols} - set(besides))


def formula_source(function: str, outputs: Sequence[sympy.Expr]) -> str:
    """A NumPy function from a mapping of named arrays to a tuple of the outputs."""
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
    """A module for `Solver`. Tallies are integrals that restart in each segment of time.

    Scheduled inputs take a new value in each segment. Every other symbol is a constant of the walker.
    """
    rates = [*derivatives.values(), *(tallies or {}).values()]
    constants = free_names(rates, besides=[*derivatives, *scheduled])
    size = len(rates)

    def at(row: int) -> str:
        return f"get(buffer, {row}, lane)"

    def update(target: int, base: int, length: str, rate: int) -> str:
        return f"put(buffer, {target}, lane, fused({length}, out{rate}, {at(base)}))"

    # The buffer's rows: the state, the state that the next stage reads, the step's running sum, then the inputs.
    inputs = {name: at(3 * size + row) for row, name in enumerate([*constants, *scheduled])}
    places = {name: at(row) for row, name in enumerate(derivatives)} | inputs
    staged = {name: at(size + row) for row, name in enumerate(derivatives)} | inputs
    stages = []
    # One short loop for each stage vectorises better than one long loop for all four.
    for stage, (weight, reach) in enumerate([("sixth", "half"), ("third", "half"), ("third", "step"), ("sixth", "")]):
        updates = [update(row, row, weight, row) for row in range(len(derivatives), size)]
        for row in range(len(derivatives)):
            running = 2 * size + row
            updates.append(update(running if reach else row, running if stage else row, weight, row))
            updates += [update(size + row, row, reach, row)] if reach else []
        stages += [" " * 8 + "for lane in range(LANES):", _assignments(staged if stage else places, rates, 12)]
        stages.append(_block(updates, 12))
    speeds = [
        sum(sympy.Abs(term.diff(symbol(name)), evaluate=False) for term in sympy.Add.make_args(rate))
        for name, rate in derivatives.items()
    ]
    plain = {name: f"state[{row}]" for row, name in enumerate(derivatives)}
    plain |= {name: f"inputs[{row}]" for row, name in enumerate([*constants, *scheduled])}
    return f"""{HEADER}
STATES = {list(derivatives)!r}
TALLIES = {list(tallies or {})!r}
CONSTANTS = {constants!r}
SCHEDULED = {list(scheduled)!r}

def derivative(state, time, inputs):
{_assignments(plain, rates, 4)}
    return {_listed(size)}

@part
def advance(buffer, step, steps):
    half, third, sixth = step / 2, step / 3, step / 6
    for _ in range(steps):
{_block(stages, 0)}

@part
def fastest(buffer, rates):
    for lane in range(LANES):
{_assignments(places, speeds, 8)}
        rates[lane] = max(0.0, {_listed(len(speeds))})

@kernel
def integrate(start, constants, schedule, durations, step_factor, result):
    buffer = numpy.zeros({(3 * size + len(constants) + len(scheduled)) * LANES})
    rates, lanes = numpy.zeros(LANES), numpy.arange(LANES)
    walkers = numpy.arange(start.shape[1])
    speeds = numpy.zeros(len(walkers) + LANES)
    for first in range(0, len(walkers), LANES):
        loops.load(buffer, lanes, walkers, first, start, constants, schedule, {size})
        fastest(buffer, speeds[first:])
    loops.sort_by(walkers, speeds)
    for first in range(0, len(walkers), LANES):
        loops.load(buffer, lanes, walkers, first, start, constants, schedule, {size})
        for segment in range(len(durations)):
            loops.fill(buffer, {3 * size + len(constants)}, schedule[segment], lanes)
            buffer[{len(derivatives) * LANES}:{size * LANES}] = 0.0
            fastest(buffer, rates)
            steps = loops.count_steps(buffer, rates, durations[segment] / step_factor, {size})
            advance(buffer, durations[segment] / steps, steps)
            loops.store(buffer, lanes, result[segment])
"""


def newton_source(conditions: Sequence[sympy.Expr], unknown: Sequence[str]) -> str:
    """A kernel `find_roots(guesses, inputs)` that moves each walker's guess to a root, or to NaN."""
    inputs = free_names(conditions, besides=unknown)
    size = len(unknown)
    system = sympy.Matrix(conditions).jacobian([symbol(name) for name in unknown])
    entries = {
        (row, column): conditions[row] if column == size else system[row, column]
        for row in range(size)
        for column in range(size + 1)
    }
    entries = {place: entry for place, entry in entries.items() if entry != 0}
    places = {name: f"guesses[{row}, walker]" for row, name in enumerate(unknown)}
    places |= {name: f"inputs[{row}, walker]" for row, name in enumerate(inputs)}
    stores = [f"system[{row}, {column}] = out{index}" for index, (row, column) in enumerate(entries)]
    return f"""
ROOT_INPUTS = {inputs!r}

@kernel
def find_roots(guesses, inputs):
    system = numpy.empty(({size}, {size + 1}))
    for walker in range(guesses.shape[1]):
        for _ in range(50):
            system[:] = 0.0
{_assignments(places, entries.values(), 12)}
{_block(stores, 12)}
            if loops.newton_step(system, guesses, walker):
                break
        else:
            guesses[:, walker] = numpy.nan
"""
