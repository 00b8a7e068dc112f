"""The loops that take blocks of walkers through a model's generated kernel."""

from typing import NamedTuple

import numpy as np

from malariafit.solvers.bdf import blocks, equilibrium
from malariafit.solvers.bdf.lanes import number, store, width
from malariafit.solvers.compiling import compiled
from malariafit.solvers.native.machine_code import call

START: int = np.intp(0)  # type: ignore[assignment]  # a plain 0 is a type of its own, for which numba compiles again


class Kernel(NamedTuple):
    """A compiled kernel: the addresses of its two functions, and the slots of the buffer at which its parts begin."""

    prepare: int
    step: int
    first_parameter: int
    first_output: int


@compiled
def advance(
    kernel: Kernel,
    buffer: np.ndarray,
    state: np.ndarray,
    parameters: np.ndarray,
    schedule: np.ndarray,
    scheduled: np.ndarray,
    refresh: bool,
    infected: np.ndarray,
    notes: np.ndarray,
    coefficients: np.ndarray,
    segments: np.ndarray,
    tolerance: float,
    sums: np.ndarray,
    ends: np.ndarray,
) -> None:
    """Step each block of walkers along the schedule; or, given a tolerance, until the outputs hold still."""
    size = len(state)
    for first in range(0, state.shape[1], width(buffer)):
        past0, past1, past2, new = START, size, 2 * size, 3 * size
        for past in range(0, new, size):
            blocks.put(buffer, past, state, first)
        blocks.put(buffer, kernel.first_parameter, parameters, first)
        for count in range(len(segments)):
            blocks.put_rows(buffer, scheduled, schedule[min(count, len(schedule) - 1)], first)
            if refresh or count == 0:
                call(kernel.prepare, (buffer,))
            call(kernel.step, (buffer, past0, past1, past2, new, coefficients[min(count, len(coefficients) - 1)]))
            if tolerance > 0:  # endless steps draw on the last state alone
                past0, past1, past2, new = new, new, new, past0
            else:
                past0, past1, past2, new = new, past0, past1, past2
            if blocks.record(buffer, kernel.first_output, segments[count], count > 0, tolerance, sums, ends, first):
                break
            if tolerance > 0:
                equilibrium.hasten(buffer, new, past0, size, infected, count, notes)
        blocks.take(buffer, past0, state, first)


@compiled
def generations(
    kernel: Kernel,
    buffer: np.ndarray,
    state: np.ndarray,
    parameters: np.ndarray,
    schedule: np.ndarray,
    scheduled: np.ndarray,
    refresh: bool,
    infected: np.ndarray,
    notes: np.ndarray,
    coefficients: np.ndarray,
    growth: np.ndarray,
) -> None:
    """For each row of the schedule, let rare infection breed until its growth over two generations holds still."""
    size = len(state)
    for first in range(0, state.shape[1], width(buffer)):
        last, new = START, size
        blocks.put(buffer, last, state, first)
        blocks.put(buffer, kernel.first_parameter, parameters, first)
        for row in range(len(schedule)):
            blocks.put_rows(buffer, scheduled, schedule[row], first)
            if refresh or row == 0:
                call(kernel.prepare, (buffer,))
            for slot in range(len(notes)):
                store(notes, slot, number(buffer, -1))
            for _ in range(blocks.MOST_GENERATIONS):
                call(kernel.step, (buffer, last, last, last, new, coefficients[0]))
                last, new = new, last
                if blocks.renew(buffer, last, infected, notes, growth[row], first):
                    break
