"""Loading this package's generated kernels without SymPy, and the names that they use."""

from pathlib import Path
from typing import Any

from malariafit.base.files import digest
from malariafit.dynamics.cache import generated_module
from malariafit.dynamics.solver import Solver
from malariafit.models.declaration import Model

# No model file can hold these names, so they cannot clash.
FORWARD, RUNNING_COST = "@forward", "@running_cost"
fitted_name, adjoint_name = "@fitted {}".format, "@adjoint {}".format
slope_name, gain_name = "@slope {}".format, "@gain {}".format


def derived_solver(writer: str, model: Model, *arguments: Any) -> Solver:
    """The solver whose source the named function of derivation.py writes."""

    def write_source() -> str:
        from malariafit.interventions import derivation

        return getattr(derivation, writer)(model, *arguments)

    own = digest(Path(__file__).read_bytes() + Path(__file__).with_name("derivation.py").read_bytes())
    return Solver(generated_module(repr((own, writer, model.model_dump_json(), arguments)), write_source))
