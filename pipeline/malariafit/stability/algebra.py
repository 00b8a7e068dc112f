"""What SymPy knows of a model: its equations, and a formula for its disease-free state."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import sympy

from malariafit.base.errors import UserError
from malariafit.dynamics.reproduction import NoThreshold, State, disease_free
from malariafit.models.declaration import Model
from malariafit.models.equations import Equations, equations_of, symbol
from malariafit.stability.work_limit import attempt

ELEMENTARY = (sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.Abs, sympy.Piecewise)  # what NumPy can evaluate


class Algebra:
    """A model's symbolic equations and disease-free state.

    Each part is derived when first asked for, within a limit of `most_calls` function calls.
    """

    def __init__(self, model: Model, most_calls: float) -> None:
        self._model, self._most_calls = model, most_calls

    @cached_property
    def equations(self) -> Equations:
        equations = attempt(lambda: equations_of(self._model), 10 * self._most_calls)
        if equations is None:
            raise UserError(f"{self._model.name}: its rates are too large to write out. Nest fewer definitions.")
        return equations

    @cached_property
    def closed_equations(self) -> Equations:
        """The equations with nothing imported."""
        if not self._model.importation:
            return self.equations
        none = {symbol(self._model.importation): sympy.S.Zero}
        return self.equations.with_rates(
            {name: flow.rate.xreplace(none) for name, flow in self.equations.flows.items()}
        )

    @cached_property
    def free_formula(self) -> State | None:
        """The disease-free state, where algebra finds it."""
        equations = self.closed_equations

        def find() -> State | None:
            try:
                return disease_free(equations, self._model.values)
            except (NoThreshold, TypeError, ValueError, sympy.PolynomialError):
                return None

        formula = attempt(find, self._most_calls) or {}
        calls = [call for size in formula.values() for call in size.atoms(sympy.Function)]
        return formula if formula and all(type(call) in ELEMENTARY for call in calls) else None

    @cached_property
    def _free_function(self) -> Callable[..., list]:
        assert self.free_formula
        # Every name is replaced by its position, so none from a model file reaches the generated code.
        renamed = {symbol(name): symbol(f"in{index}") for index, name in enumerate(self._model.parameters)}
        sizes = [size.xreplace(renamed) for size in self.free_formula.values()]
        return sympy.lambdify(list(renamed.values()), sizes, "numpy", cse=True, docstring_limit=0)

    def free_state(self, values: Mapping[str, float]) -> np.ndarray:
        """The disease-free state at these values, from its formula. NaN where there is no formula."""
        if not self.free_formula:
            return np.full(len(self._model.compartments), np.nan)
        with np.errstate(all="ignore"):
            return np.array(self._free_function(*np.array([values[name] for name in self._model.parameters])), float)
