"""A model with a fit's ties to its place written into it, so that it can be solved and analysed on its own."""

from typing import Any

import sympy

from malariafit.base.errors import UserError
from malariafit.base.settings import validate
from malariafit.dynamics.coupling import couple
from malariafit.dynamics.names import GROWTH, SCALE_GROWTH
from malariafit.models.declaration import POPULATION, Model
from malariafit.models.equations import symbol
from malariafit.models.expressions import names_in


def growth_name(name: str) -> str:
    """The parameter of a tied model that holds the rate at which the population, or the scale, grows."""
    return f"growth_of_{name}"


def tied_model(model: Model, growing: bool) -> Model:
    """The model with the births that a fit gives it, which keep its totals to the population and the scale.

    Those two become parameters, and so do their rates of growth if they are `growing`. The compartments start empty.
    A model that is fitted per head needs no such ties, and is returned as it is.
    """
    assert model.fitting
    if model.starts_at_equilibrium:
        return model
    scale, coupled, content = model.fitting.scale, couple(model), model.model_dump(by_alias=True)
    added: dict[str, Any] = {POPULATION: {"value": 1, "unit": "people", "meaning": "the place's population"}}
    if scale not in model.parameters:
        added[scale] = {"value": 1, "unit": "ratio", "meaning": "the scale of transmission, which is set from R0"}
    growths: dict[sympy.Symbol, Any] = {}
    for growth, name in ((GROWTH, POPULATION), (SCALE_GROWTH, scale)):
        growths[symbol(growth)] = symbol(growth_name(name)) if growing else 0
        if growing:
            added[growth_name(name)] = {"value": 0, "unit": "per day", "meaning": f"the rate at which {name} grows"}
    for name in coupled.births.values():
        rate = coupled.equations.flows[name].rate.subs(growths)
        if rate.has(sympy.Piecewise):
            raise UserError(
                f"{model.name}: flows.{name}: a fit sets these births from the deaths, and that cannot be written out "
                "where a rate of death has min, max or x_over_expm1."
            )
        content["flows"][name]["rate"] = str(rate)
    for compartment in content["compartments"].values():
        compartment["initial"] = "0"
    return validate(Model, content | {"parameters": _in_use(content) | added, "fitting": None}, model.name)


def with_exact_totals(model: Model, amounts: dict[str, float]) -> dict[str, str | float]:
    """The amounts, with a population's first compartment as what the others leave of a total that R0 does not set.

    Otherwise the rounding of their sum would appear in formulas.
    """
    assert model.fitting
    exact: dict[str, str | float] = dict(amounts)
    for group, total in model.fitting.totals.items():
        if model.fitting.scale not in names_in(total):
            first, *others = model.populations[group]
            exact[first] = " - ".join([f"({total})", *(repr(amounts[name]) for name in others)])
    return exact


def _in_use(content: dict[str, Any]) -> dict[str, Any]:
    """The parameters that are still named, now that the model's own births are gone."""
    texts = [flow["rate"] for flow in content["flows"].values()]
    texts += [*content["define"].values(), *(each["value"] for each in content["observables"].values())]
    named = {content["importation"], content["fitting"]["scale"], *content["inputs"]}.union(*map(names_in, texts))
    return {name: parameter for name, parameter in content["parameters"].items() if name in named}
