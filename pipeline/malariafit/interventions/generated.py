"""Loading this package's generated kernels without SymPy."""

from pathlib import Path
from typing import Any

from malariafit.base.files import digest
from malariafit.models.declaration import Model
from malariafit.solvers.cache import generated_module
from malariafit.solvers.runge_kutta import Solver


def derived_solver(writer: str, model: Model, *arguments: Any) -> Solver:
    """The solver whose source the named function of derivation.py writes."""

    def write_source() -> str:
        from malariafit.interventions import derivation

        return getattr(derivation, writer)(model, *arguments)

    own = digest(Path(__file__).read_bytes() + Path(__file__).with_name("derivation.py").read_bytes())
    return Solver(generated_module(repr((own, writer, model.model_dump_json(), arguments)), write_source))
