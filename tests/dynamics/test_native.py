"""Generated kernels as machine code, against Python's own arithmetic."""

import ctypes
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from malariafit.models import expressions
from malariafit.models.equations import to_sympy
from malariafit.solvers.generation import solver_source
from malariafit.solvers.native.machine_code import machine_code
from malariafit.solvers.runge_kutta import Solver

LANES = 8


def kernel(source, name, precision="float64", lanes=LANES):
    """A function of arrays alone."""
    address = machine_code(source, precision, lanes).address(name)
    return lambda *arrays: ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))(address)(
        *(array.ctypes.data for array in arrays)
    )


@pytest.mark.parametrize(
    "formula",
    [
        "(1/3)*x - y/7 + 2*3 - -x",
        "x**3 + y**(-2) + y**(-1.0) + y**(3/2) + y**x + 2**x + y**0",
        "math.exp(x) + math.log(y) * math.sqrt(y) - math.sin(x) / math.cos(y) + math.e * math.pi",
        "abs(x) + (0.0 if x == 0 else math.copysign(1, x)) + min(x, y) * max(x, 0.5)",
        "(x) if (x < y and not x <= -1) or y >= 2.5 else (y) if (x != y) else None",
        "(x if x > 0 else 1) if True else float('inf')",
    ],
)
def test_a_kernel_gives_what_python_does(formula):
    source = f"def f(xs: array, ys: array, out: array):\n x = load(xs, 0)\n y = load(ys, 0)\n store(out, 0, {formula})"
    xs, ys, out = np.linspace(-2, 1.5, LANES), np.linspace(0.2, 3, LANES), np.empty(LANES)
    kernel(source, "f")(xs, ys, out)
    expected = [eval(formula, {"math": math, "x": x, "y": y}) for x, y in zip(xs.tolist(), ys.tolist(), strict=True)]
    assert out == pytest.approx(expected, rel=1e-14)


def test_loops_carry_their_variables_and_may_be_empty():
    source = """
def f(numbers: array, out: array):
    total = 0.0
    for row in range(3):
        for column in range(row, 2):
            total = total + numbers[2 * row + column] * row + (1 if column != 0 else 0.25)
    store(out, 0, total)
"""
    numbers, out = np.arange(6.0), np.empty(LANES)
    kernel(source, "f")(numbers, out)
    assert out.tolist() == [0.25 + 1 + 3 + 1] * LANES


@pytest.mark.parametrize("line", ["import os", "x = open('file')", "x = [1]", "while True: pass"])
def test_anything_else_is_refused(line):
    with pytest.raises(ValueError, match="a kernel cannot hold"):
        machine_code(f"def f(out: array):\n    {line}", "float64", 1)


def test_every_function_that_a_model_file_may_use_solves_as_in_scipy():
    rate = "sin(x) * cos(x) + exp(-x) - log(1 + x) + sqrt(x) * min(x, 2) - max(x, 1.2) ^ 1.5 + x_over_expm1(x)"
    rate += " - 0.1 * sqrt((x - 1) ^ 2)"  # which SymPy makes an absolute value, and whose slope is a sign
    assert all(name in rate for name in expressions.FUNCTIONS)
    solved = Solver.from_source(solver_source({"x": to_sympy(rate)})).solve_closely({"x": 0.5}, np.ones(3), None, 1e-6)
    truth = solve_ivp(
        lambda _, state: [expressions.evaluate(rate, {"x": state[0]})], (0, 3), [0.5], t_eval=[1, 2, 3], max_step=0.01
    )
    assert solved["x"][0] == pytest.approx(truth.y[0], rel=1e-4)
