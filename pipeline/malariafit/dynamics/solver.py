"""Earlier names, until their users have moved to solvers/."""

from malariafit.solvers.arrays import Arrays, relative_error
from malariafit.solvers.runge_kutta import STEP_FACTOR as STRIDE
from malariafit.solvers.runge_kutta import TOLERANCE, Solver

__all__ = ["STRIDE", "TOLERANCE", "Arrays", "Solver", "relative_error"]
