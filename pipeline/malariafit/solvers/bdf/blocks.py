"""Moving a block of walkers between their arrays, which are (rows, walkers), and the lanes of a buffer."""

import numpy as np

from malariafit.solvers.bdf.lanes import add, divide, load, maximum, multiply, number, store, width
from malariafit.solvers.compiling import part

RARE, MOST_GENERATIONS = 1e-60, 2000  # at that total of infected, only the linear terms count
NEGLIGIBLE = 1e-18  # an output that dies away counts as still below this


@part
def put(buffer: np.ndarray, slot: int, values: np.ndarray, first: int) -> None:
    for row in range(len(values)):
        store(buffer, slot + row, load(values[row], first // width(buffer)))


@part
def put_rows(buffer: np.ndarray, slots: np.ndarray, values: np.ndarray, first: int) -> None:
    for row in range(len(values)):
        store(buffer, slots[row], load(values[row], first // width(buffer)))


@part
def take(buffer: np.ndarray, slot: int, values: np.ndarray, first: int) -> None:
    for row in range(len(values)):
        store(values[row], first // width(buffer), load(buffer, slot + row))


@part
def record(
    buffer: np.ndarray,
    slot: int,
    segment: int,
    under_way: bool,
    tolerance: float,
    sums: np.ndarray,
    ends: np.ndarray,
    first: int,
) -> bool:
    """Note a step's outputs, and say whether none has moved beyond the tolerance. Any sums use the trapezium rule."""
    count, block, still = ends.shape[1], first // width(buffer), under_way and tolerance > 0
    if still:
        for place in range(slot * width(buffer), (slot + count) * width(buffer)):
            if abs(buffer[place] - buffer[place + count * width(buffer)]) > tolerance * abs(buffer[place]) + NEGLIGIBLE:
                still = False
                break
    for row in range(count):
        now, place = load(buffer, slot + row), (segment * count + row) * (ends.shape[2] // width(buffer)) + block
        if under_way and len(sums):
            mean = multiply(number(buffer, 0.5), add(now, load(buffer, slot + count + row)))
            store(sums, place, add(load(sums, place), mean))
        store(ends, place, now)
        store(buffer, slot + count + row, now)
    return still


@part
def renew(
    buffer: np.ndarray, slot: int, infected: np.ndarray, factors: np.ndarray, growth: np.ndarray, first: int
) -> bool:
    """Scale the infected back to RARE, note by how much, and say whether every lane's growth has settled."""
    total = number(buffer, 0)
    for row in infected:
        total = add(total, load(buffer, slot + row))
    factor = multiply(total, number(buffer, 1 / RARE))
    shrink = divide(number(buffer, 1), maximum(factor, number(buffer, RARE)))
    for row in infected:
        store(buffer, slot + row, multiply(shrink, load(buffer, slot + row)))
    store(factors, 2, load(factors, 1))
    store(factors, 1, load(factors, 0))
    store(factors, 0, factor)
    settled = True
    for lane in range(width(buffer)):
        moving = abs(factors[0, lane] - factors[2, lane]) > 1e-11 * factors[0, lane]
        growth[first + lane] = np.nan if moving else factors[0, lane] * factors[1, lane]
        settled = settled and not moving
    return settled
