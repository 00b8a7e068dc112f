"""Stability of a steady state, by its eigenvalues and by the Routh-Hurwitz test."""

from itertools import zip_longest
from typing import Any

import numpy as np
import sympy

from malariafit.stability.system import System

ZERO = 1e-12  # a real part this small, beside the largest eigenvalue, is zero
MOST_FOR_EIGENVALUES = 1200  # states


def reduced_jacobian(system: System, state: np.ndarray) -> np.ndarray:
    """The Jacobian without one compartment of each conserved total, which would only add an eigenvalue of zero."""
    jacobian, kept = system.jacobian(state), np.ones(len(state), bool)
    for members in system.groups[system.conserved]:
        first = members.argmax()
        jacobian[:, members] -= jacobian[:, [first]]
        kept[first] = False
    return jacobian[np.ix_(kept, kept)]


def eigenvalues_of(jacobian: np.ndarray) -> dict[str, Any]:
    """A Jacobian's eigenvalues, and the stability that they imply.

    `stable` is whether no small disturbance grows. It is None, and alone, where the rates have no finite slopes.
    """
    if not np.isfinite(jacobian).all():
        return {"stable": None}
    roots = np.sort_complex(np.linalg.eigvals(jacobian))[::-1]
    zero = ZERO * np.abs(roots).max(initial=0)
    return {
        "stable": bool((roots.real <= zero).all()),
        "neutral": bool((np.abs(roots.real) <= zero).any()),
        "eigenvalues": [{"real": float(root.real), "imaginary": float(root.imag)} for root in roots],
    }


def is_stable(system: System, state: np.ndarray) -> bool | None:
    return eigenvalues_of(reduced_jacobian(system, state))["stable"]


def characteristic_polynomial(matrix: np.ndarray) -> list[sympy.Rational]:
    """The coefficients of a matrix's characteristic polynomial, from the highest power down.

    They are in exact arithmetic, so they owe nothing to the eigenvalues.
    """
    return sympy.Matrix(*matrix.shape, [sympy.Rational(entry) for entry in matrix.flat]).charpoly().all_coeffs()


def routh_hurwitz(coefficients: list[sympy.Rational]) -> bool:
    """Whether every root has a negative real part: the first column of Routh's table must be positive."""
    upper, lower = coefficients[::2], coefficients[1::2]
    while lower:
        if lower[0] <= 0:
            return False
        pairs = zip_longest(upper[1:], lower[1:], fillvalue=0)
        upper, lower = lower, [above - upper[0] / lower[0] * below for above, below in pairs]
    return True


def describe_state(system: System, state: np.ndarray) -> dict[str, Any]:
    """A steady state's totals, observables and stability. What is not worked out is None."""
    description = {
        "state": {name: float(total) for name, total in system.totals(state).items()},
        "observables": {name: float(value) for name, value in system.observables(state).items()},
        **dict.fromkeys(["stable", "neutral", "eigenvalues", "characteristic_polynomial", "routh_hurwitz"]),
    }
    if len(state) > MOST_FOR_EIGENVALUES:
        return description
    jacobian = reduced_jacobian(system, state)
    description |= eigenvalues_of(jacobian)
    if description["stable"] is None or not system.model.symbolic:
        return description
    coefficients = characteristic_polynomial(jacobian)
    return description | {
        "characteristic_polynomial": [float(coefficient) for coefficient in coefficients],
        "routh_hurwitz": routh_hurwitz(coefficients) and not description["neutral"],
    }


def infected_block(system: System, state: np.ndarray) -> np.ndarray:
    """At a disease-free state, the part of the Jacobian that decides whether infection grows."""
    return system.jacobian(state)[np.ix_(system.infected, system.infected)]
