"""The compiled loops that all generated kernels share. They are serial, so they are safe in any process."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, njit, types

LANES = 16  # walkers solved side by side, in the innermost loop. LLVM vectorises it. More would slow a lone walker
MOST_STEPS = 20_000  # in one segment; a walker that needs more has failed

# No fastmath flag: with one, a kernel rounds differently just after compiling than when read from disk.
OPTIONS: dict[str, Any] = {"cache": True, "error_model": "numpy", "no_cfunc_wrapper": True}
compiled = njit(nogil=True, **OPTIONS)
# For a part that only kernels call, and that makes no array. It compiles in two thirds of the time.
CALLED_BY_KERNELS: dict[str, Any] = {"no_cpython_wrapper": True, "no_rewrites": True, "_nrt": False}
part = njit(**OPTIONS, **CALLED_BY_KERNELS)


@extending.intrinsic
def fused(_: Any, x: Any, y: Any, z: Any) -> Any:
    """x × y + z, in one instruction where the processor has it."""

    def emit(_: Any, builder: ir.IRBuilder, __: Any, parts: list[ir.Value]) -> ir.Value:
        real = ir.DoubleType()
        function = builder.module.declare_intrinsic("llvm.fmuladd", [real], ir.FunctionType(real, [real] * 3))
        return builder.call(function, parts)

    return types.float64(types.float64, types.float64, types.float64), emit


def _cell(context: Any, builder: ir.IRBuilder, signature: Any, parts: list[ir.Value]) -> ir.Value:
    buffer, row, lane = parts[:3]
    data = context.make_array(signature.args[0])(context, builder, buffer).data
    return builder.gep(data, [builder.add(builder.mul(row, row.type(LANES)), lane)], inbounds=True)


@extending.intrinsic
def get(_: Any, buffer: Any, row: Any, lane: Any) -> Any:
    """`buffer[row * LANES + lane]`, which takes far longer to compile when written so."""
    return types.float64(buffer, types.intp, types.intp), lambda *given: given[1].load(_cell(*given))


@extending.intrinsic
def put(_: Any, buffer: Any, row: Any, lane: Any, value: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, parts: list[ir.Value]) -> None:
        builder.store(parts[3], _cell(context, builder, signature, parts))

    return types.void(buffer, types.intp, types.intp, types.float64), emit


@compiled
def fill(buffer: np.ndarray, first_row: int, values: np.ndarray, lanes: np.ndarray) -> None:
    for row in range(values.shape[0]):
        for lane in range(LANES):
            buffer[(first_row + row) * LANES + lane] = values[row, lanes[lane]]


@compiled
def load(
    buffer: np.ndarray,
    lanes: np.ndarray,
    walkers: np.ndarray,
    first: int,
    start: np.ndarray,
    constants: np.ndarray,
    schedule: np.ndarray,
    size: int,
) -> None:
    """Put the next walkers in the lanes. Spare lanes repeat the last walker."""
    for lane in range(LANES):
        lanes[lane] = walkers[min(first + lane, len(walkers) - 1)]
    fill(buffer, 0, start, lanes)
    fill(buffer, 3 * size, constants, lanes)
    fill(buffer, 3 * size + len(constants), schedule[0], lanes)


@compiled
def store(buffer: np.ndarray, lanes: np.ndarray, result: np.ndarray) -> None:
    for row in range(result.shape[0]):
        for lane in range(LANES):
            result[row, lanes[lane]] = buffer[row * LANES + lane]


@compiled
def sort_by(walkers: np.ndarray, speeds: np.ndarray) -> None:
    """Shell sort, so that walkers that need short steps share their lanes. It compiles faster than argsort."""
    gap = len(walkers)
    while gap > 1:
        gap = gap // 3 + 1
        for index in range(gap, len(walkers)):
            while index >= gap and speeds[walkers[index - gap]] > speeds[walkers[index]]:
                walkers[index - gap], walkers[index] = walkers[index], walkers[index - gap]
                index -= gap


@compiled
def count_steps(buffer: np.ndarray, rates: np.ndarray, steps_per_rate: float, size: int) -> int:
    """The steps that the fastest lane needs. A lane that needs too many becomes NaN."""
    steps = 1.0
    for lane in range(LANES):
        needed = rates[lane] * steps_per_rate
        if needed <= MOST_STEPS:
            steps = max(steps, needed)
        else:
            for row in range(size):
                buffer[row * LANES + lane] = np.nan
    return math.ceil(steps)


@compiled
def newton_step(system: np.ndarray, guesses: np.ndarray, walker: int) -> bool:
    """Solve [Jacobian | residual] by elimination, move the walker's guess, and say whether it has settled."""
    size = system.shape[0]
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(system[row, column]) > abs(system[pivot, column]):
                pivot = row
        for other in range(column, size + 1):
            system[column, other], system[pivot, other] = system[pivot, other], system[column, other]
        for row in range(column + 1, size):
            if system[row, column] != 0:
                factor = system[row, column] / system[column, column]
                for other in range(column + 1, size + 1):
                    system[row, other] -= factor * system[column, other]
    settled = True
    for row in range(size - 1, -1, -1):
        change = system[row, size]
        for other in range(row + 1, size):
            change -= system[row, other] * system[other, size]
        change /= system[row, row]
        system[row, size] = change
        guesses[row, walker] -= change
        # Convergence is quadratic, so the error left is about the square of this.
        settled = settled and abs(change) <= 1e-6 * abs(guesses[row, walker]) + 1e-20
    return settled
