"""Whether compartments stay non-negative and totals stay bounded.

Each is first tested at scattered states, where a counterexample settles it. What passes is then proved where
the algebra allows, and otherwise marked as only sampled. Both hold for the parameter values given.
"""

from typing import Any

import numpy as np
import sympy

from malariafit.models.declaration import TIME
from malariafit.models.equations import symbol
from malariafit.stability.system import System
from malariafit.stability.work_limit import MOST_CALLS, attempt

SAMPLES = 1000
LARGEST = 1e18  # times the initial total


def positivity(system: System) -> dict[str, str]:
    """For each compartment, whether it stops falling at zero: 'proved', 'sampled' or 'fails'."""
    verdicts = {}
    for row, name in enumerate(system.names):
        states, times = _samples(system, np.arange(len(system.names))[:, None] != row)
        if (_net(system, system.stoichiometry[row], states, times) < 0).any():
            verdicts[name] = "fails"
        else:
            verdicts[name] = _prove(system, system.algebra.equations.derivatives[name], empty=name)
    return verdicts


def totals(system: System) -> list[dict[str, Any]]:
    """Whether each group's total stays bounded.

    The verdict is 'constant', 'bounded', 'unbounded', or 'undecided' where that depends on its mix.
    """
    verdicts = []
    for members, names, conserved in zip(
        system.groups, system.algebra.equations.groups(), system.conserved, strict=True
    ):
        start = float(members @ system.initial)
        verdict, limit = ("constant", start) if conserved else _limit(system, members, start or 1)
        evidence = "sampled"
        if limit is not None:
            fall = -sum(system.algebra.equations.derivatives[name] for name in names)
            evidence = _prove(system, sympy.sympify(fall), large=None if conserved else (names, limit * (1 + 1e-7)))
        verdicts.append({"compartments": names, "verdict": verdict, "limit": limit, "evidence": evidence})
    return verdicts


def _samples(system: System, allowed: np.ndarray | bool = True) -> tuple[np.ndarray, np.ndarray]:
    """Random states and times at which to test.

    Some states lie on the faces and corners, since the worst case often lies there.
    """
    random = np.random.default_rng(0)
    present = random.random((len(system.names), SAMPLES)) < random.random(SAMPLES)
    return system.scatter(SAMPLES, random, present & allowed), random.lognormal(0, 4, SAMPLES)


def _net(system: System, signs: np.ndarray, states: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The net flow, with rounding errors set to zero. States where it has no value are left out."""
    terms = signs[signs != 0, None] * system.rates(states, times)[signs != 0]
    terms = terms[:, np.isfinite(terms).all(axis=0)]
    net = terms.sum(axis=0)
    return np.where(np.abs(net) > 1e-12 * np.abs(terms).sum(axis=0), net, 0)


def _limit(system: System, members: np.ndarray, start: float) -> tuple[str, float | None]:
    """The size above which the total cannot rise, whatever its mix."""
    states, times = _samples(system)
    filled = members @ states > 0
    states, times = states[:, filled], times[filled]

    def rising(size: float) -> np.ndarray:
        scaled = states * np.where(members[:, None], size / (members @ states), 1)
        return _net(system, members @ system.stoichiometry, scaled, times) > 0

    if (largest := rising(start * LARGEST)).any():
        return "unbounded" if largest.all() else "undecided", None
    low = next((size for size in start * np.geomspace(LARGEST, 1 / LARGEST, 145) if rising(size).any()), None)
    if low is None:
        return "bounded", 0.0
    high = 2 * low
    for _ in range(32):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle).any() else (low, middle)
    return "bounded", float(f"{high:.8g}")


def _prove(
    system: System, expression: sympy.Expr, empty: str = "", large: tuple[list[str], float] | None = None
) -> str:
    """Try to prove that an expression is never negative, and say 'proved' or 'sampled'.

    It is proved if it is a ratio of sums with no negative term, once the totals are built into it.
    """
    known: dict[str, Any] = {name: sympy.Dummy(positive=True) for name in [*system.names, TIME]}
    known |= {name: sympy.Rational(repr(float(value))) for name, value in system.values.items()} | {empty: sympy.S.Zero}
    fixed = zip(system.algebra.equations.groups(), system.groups @ system.initial, system.conserved, strict=True)
    sizes = [(names, sympy.Rational(f"{total:.15g}")) for names, total, conserved in fixed if conserved]
    if large:
        sizes.append((large[0], sympy.Rational(large[1]) + sympy.Dummy(positive=True)))
    for names, total in sizes:
        whole = sum(known[name] for name in names) or 1
        known |= {name: total * known[name] / whole for name in names}

    def holds() -> bool:
        ratio = sympy.together(expression.xreplace({symbol(name): value for name, value in known.items()}))
        above, below = map(sympy.expand, sympy.fraction(ratio))
        return bool((above * below).is_nonnegative)

    return "proved" if attempt(holds, MOST_CALLS // 3) else "sampled"
