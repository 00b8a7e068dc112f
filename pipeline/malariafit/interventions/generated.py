"""Loading the generated kernel of optimal control without SymPy."""

from pathlib import Path
from typing import Any

from malariafit.base.files import digest
from malariafit.models.declaration import Model
from malariafit.solvers.cache import derived_source
from malariafit.solvers.runge_kutta import Solver


def control_solver(model: Model, *arguments: Any) -> Solver:
    """The solver whose source `control_source` writes from the same arguments."""

    def write_source() -> str:
        from malariafit.interventions.derivation import control_source

        return control_source(model, *arguments)

    own = digest(Path(__file__).read_bytes() + Path(__file__).with_name("derivation.py").read_bytes())
    return Solver.from_source(derived_source(repr((own, model.model_dump_json(), arguments)), write_source))
