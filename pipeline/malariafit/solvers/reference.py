"""The reference that both integrators are checked against: SciPy, which is slow and shares no code with them."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

LSODA_SETTINGS = {"rtol": 1e-10, "atol": 1e-20, "mxstep": 20_000}
# This leaves under a hundredth of the error allowed in a log density.
SPARSE_SETTINGS = {"rtol": 1e-5, "atol": 1e-13}
Function = Callable[[float, np.ndarray], Any]  # of the time and the state


def reference_path(
    derivative: Function, start: np.ndarray, times: np.ndarray, sparse_jacobian: Function | None = None
) -> np.ndarray:
    """The state at each time, as (times, rows). It is NaN throughout after a failure.

    LSODA solves a small system. It cannot use a sparse Jacobian, so a system that has one goes to SciPy's BDF.
    """
    from scipy.integrate import ODEintWarning, odeint, solve_ivp

    failure = np.full((len(times), len(start)), np.nan)
    if sparse_jacobian:
        try:
            solution = solve_ivp(
                derivative, times[[0, -1]], start, "BDF", times, jac=sparse_jacobian, **SPARSE_SETTINGS
            )
        except RuntimeError:  # a step's matrix was singular
            return failure
        return solution.y.T if solution.success else failure
    with warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        try:
            return odeint(derivative, start, times, tfirst=True, **LSODA_SETTINGS)
        except (ODEintWarning, ArithmeticError, ValueError, TypeError):
            return failure
