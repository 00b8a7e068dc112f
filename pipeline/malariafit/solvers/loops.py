"""The loops that take blocks of walkers through a model's generated Runge-Kutta kernel, and through Newton's method."""

import math

import numpy as np

from malariafit.solvers.compiling import compiled, part
from malariafit.solvers.layout import LANES
from malariafit.solvers.native.machine_code import call

MOST_STEPS = 20_000  # in one segment; a walker that needs more has failed
MOST_NEWTON_STEPS = 50


@part
def fill(buffer: np.ndarray, first_row: int, values: np.ndarray, lanes: np.ndarray) -> None:
    for row in range(values.shape[0]):
        for lane in range(LANES):
            buffer[(first_row + row) * LANES + lane] = values[row, lanes[lane]]


@part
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
    fill(buffer, np.intp(0), start, lanes)  # a plain 0 would be a type of its own, and compile it again
    fill(buffer, 3 * size, constants, lanes)
    fill(buffer, 3 * size + len(constants), schedule[0], lanes)


@part
def store(buffer: np.ndarray, lanes: np.ndarray, ends: np.ndarray) -> None:
    for row in range(ends.shape[0]):
        for lane in range(LANES):
            ends[row, lanes[lane]] = buffer[row * LANES + lane]


@part
def sort_by(walkers: np.ndarray, speeds: np.ndarray) -> None:
    """Sort walkers by speed, so that those that need short steps share their lanes.

    It is a Shell sort, which compiles faster than argsort.
    """
    gap = len(walkers)
    while gap > 1:
        gap = gap // 3 + 1
        for index in range(gap, len(walkers)):
            while index >= gap and speeds[walkers[index - gap]] > speeds[walkers[index]]:
                walkers[index - gap], walkers[index] = walkers[index], walkers[index - gap]
                index -= gap


@part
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


@part
def newton_step(system: np.ndarray, guess: np.ndarray) -> bool:
    """Solve [Jacobian | residual] by elimination, move the guess, and say whether it has settled."""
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
        guess[row] -= change
        # Convergence is quadratic, so the error left is about the square of this.
        settled = settled and abs(change) <= 1e-6 * abs(guess[row]) + 1e-20
    return settled


@compiled
def integrate(
    advance: int,
    fastest: int,
    start: np.ndarray,
    constants: np.ndarray,
    schedule: np.ndarray,
    durations: np.ndarray,
    step_factor: float,
    path: np.ndarray,
    buffer: np.ndarray,
    speeds: np.ndarray,
    walkers: np.ndarray,
    lanes: np.ndarray,
) -> None:
    """Integrate every walker over every segment, into `path`, which is (segments, rows, walkers).

    `advance` and `fastest` are the kernel's addresses.

    The last four are room to work in. `walkers` holds their numbers, and `speeds` has room for a block more.
    """
    size = path.shape[1]
    for first in range(0, len(walkers), LANES):
        load(buffer, lanes, walkers, first, start, constants, schedule, size)
        call(fastest, (buffer, speeds[first:]))
    sort_by(walkers, speeds)
    for first in range(0, len(walkers), LANES):
        load(buffer, lanes, walkers, first, start, constants, schedule, size)
        for segment in range(len(durations)):
            fill(buffer, 3 * size + len(constants), schedule[segment], lanes)
            for tally in range(len(start) * LANES, size * LANES):
                buffer[tally] = 0.0
            call(fastest, (buffer, speeds))
            steps = count_steps(buffer, speeds, durations[segment] / step_factor, size)
            call(advance, (buffer, durations[segment] / steps, steps))
            store(buffer, lanes, path[segment])


@compiled
def find_roots(linearise: int, guesses: np.ndarray, inputs: np.ndarray, system: np.ndarray) -> None:
    """Move each row of `guesses` to a root, or to NaN. `linearise` is the address of the kernel that fills `system`."""
    for walker in range(len(guesses)):
        for _ in range(MOST_NEWTON_STEPS):
            call(linearise, (guesses[walker], inputs[walker], system))
            if newton_step(system, guesses[walker]):
                break
        else:
            for row in range(len(system)):
                guesses[walker, row] = np.nan


def precompile() -> None:
    """Compile both loops, by calling them with no walkers."""
    row, table, tables, numbers = np.empty(0), np.empty((0, 0)), np.empty((0, 0, 0)), np.arange(0)
    find_roots(0, table, table, table)
    integrate(0, 0, table, table, tables, row, 1.0, tables, row, row, numbers, numbers)
