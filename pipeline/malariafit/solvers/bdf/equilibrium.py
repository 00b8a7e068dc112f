"""Reaching an equilibrium quickly where R0 is near 1.

Each endless step is a generation of infection, so near the threshold thousands would be needed. Two things are slow.
Hosts and vectors take turns, which damping ends. And the infected grow by a rate that is tiny, but nearly a straight
line in their total, so the secant method finds the total at which they would stop. The state leaps there along its
last change. It only ever leaps the way it was going, so it is not drawn to an unstable equilibrium.
"""

import numpy as np

from malariafit.solvers.bdf.lanes import add, load, multiply, number, store, subtract, width
from malariafit.solvers.compiling import part

PLAIN_STEPS = 24  # which are enough where R0 is well above 1
STEPS_BETWEEN_LEAPS = 10  # for all but the slow change to die away
DAMPING = 0.7  # the share of a step that is taken
LEAST_FACTOR, MOST_FACTOR = 0.03, 4.0  # by which a leap may change the infected
LONGEST_LEAP = 1e4  # in steps
FEWEST_INFECTED = 1e-20
TOTAL, GROWTH, LEAP = range(3)  # the rows of `notes`


@part
def hasten(
    buffer: np.ndarray, old: int, new: int, size: int, infected: np.ndarray, step: int, notes: np.ndarray
) -> None:
    """Damp the new state, and now and then leap towards the equilibrium.

    `step` counts the steps so far. `notes` is (3, lanes), and is kept from one leap to the next.
    """
    if step < PLAIN_STEPS:
        store(notes, TOTAL, number(buffer, np.nan))
        return
    for row in range(size):
        before = load(buffer, old + row)
        change = subtract(load(buffer, new + row), before)
        store(buffer, new + row, add(before, multiply(number(buffer, DAMPING), change)))
    if (step - PLAIN_STEPS + 1) % STEPS_BETWEEN_LEAPS:
        return
    for lane in range(width(buffer)):
        _plan_leap(buffer, old, new, infected, lane, notes)
    for row in range(size):
        now = load(buffer, new + row)
        change = subtract(now, load(buffer, old + row))
        store(buffer, new + row, add(now, multiply(load(notes, LEAP), change)))


@part
def _plan_leap(buffer: np.ndarray, old: int, new: int, infected: np.ndarray, lane: int, notes: np.ndarray) -> None:
    total, change = 0.0, 0.0
    for row in infected:
        now = buffer[(new + row) * width(buffer) + lane]
        total += now
        change += now - buffer[(old + row) * width(buffer) + lane]
    growth = change / total
    slope = (growth - notes[GROWTH, lane]) / (total - notes[TOTAL, lane])
    notes[TOTAL, lane], notes[GROWTH, lane], notes[LEAP, lane] = total, growth, 0.0
    if not (np.isfinite(slope) and total > FEWEST_INFECTED and abs(growth) > 8 * np.finfo(buffer.dtype).eps):
        return
    # Where growth does not fall as the infected rise, no stop is in sight, and the leap is as long as allowed.
    target = total - growth / slope if slope < 0 else np.inf * growth
    target = min(max(target, LEAST_FACTOR * total), MOST_FACTOR * total)
    notes[LEAP, lane] = min((target - total) / change, LONGEST_LEAP)
