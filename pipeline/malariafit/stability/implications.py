"""The whole analysis of one model, as plain values."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from malariafit.dynamics.reproduction import NoThreshold
from malariafit.models.declaration import Model
from malariafit.stability import bounds, threshold
from malariafit.stability.bifurcation import bifurcation_at, crossing
from malariafit.stability.equilibria import endemic_states
from malariafit.stability.linear import characteristic_polynomial, describe_state, infected_block
from malariafit.stability.response import require_parameter
from malariafit.stability.system import System, system_of


def analyse(model: Model, critical: Sequence[str] = ()) -> dict[str, Any]:
    """R0, equilibria, stability and sensitivity. What the model lacks is None, and `notes` says why.

    `critical` names parameters whose value at R0 = 1 is wanted. The bifurcation is taken along the first.
    """
    for name in critical:
        require_parameter(model, name)
    if not model.numerical:
        return analyse_system(system_of(model), critical)
    from malariafit.stability.stratified_implications import analyse_numerically

    return _nothing_known(model, model.values) | analyse_numerically(model, critical)


def _nothing_known(model: Model, values: dict[str, float]) -> dict[str, Any]:
    return {
        "format": 1,
        "model": model.name,
        "time_unit": model.time_unit,
        "parameters": values,
        **dict.fromkeys(["r0", "r0_squared", "r0_formula", "r0_squared_formula", "disease_free"]),
        "endemic": [],
        **dict.fromkeys(["bifurcation", "centre_manifold"]),
        "critical": {},
        "sensitivity": {},
        **dict.fromkeys(["positivity", "totals"]),
    }


def analyse_system(system: System, critical: Sequence[str] = ()) -> dict[str, Any]:
    endemic, continuum = endemic_states(system)
    found = _nothing_known(system.model, system.values) | {
        "endemic": [describe_state(system, state) for state in endemic],
        "positivity": bounds.positivity(system),
        "totals": bounds.totals(system),
        "notes": ["Its endemic states form a continuum, of which one point is shown."] if continuum else [],
    }
    if not endemic and (system.stoichiometry.sum(axis=0) > 0).any():
        found["notes"] += [
            f"{name} only fills, which can rule out a steady state. If it is a tally, leave it out of the file."
            for name, signs in zip(system.names, system.stoichiometry, strict=True)
            if signs.min() == 0 < signs.max()
        ]
    try:
        _add_threshold(found, system, critical)
    except NoThreshold as reason:
        found["notes"].append(str(reason))
    return found


def _add_threshold(found: dict[str, Any], system: System, critical: Sequence[str]) -> None:
    """Each step needs the one before, so the first that does not apply ends them."""
    state = threshold.free_state(system)
    state_formula, r0_formulas = threshold.formulas(system)
    found["disease_free"] = describe_state(system, state) | {"formula": state_formula}
    r0 = threshold.r0_of(system)
    found |= {"r0": r0, "r0_squared": r0**2, "sensitivity": threshold.sensitivities(system)}
    polynomial = characteristic_polynomial(infected_block(system, state))
    found["disease_free"]["infected_polynomial"] = [float(coefficient) for coefficient in polynomial]
    if r0_formulas is None:
        found["notes"].append("No formula was found for R0, so it is given as a number only.")
    else:
        found["r0_formula"], found["r0_squared_formula"] = r0_formulas
    found["critical"] = {name: threshold.critical_value(system, name) for name in critical}
    name, value = crossing(system, next(iter(critical), None))
    found["critical"][name] = value
    bifurcation = bifurcation_at(system, name, value)
    found |= {"bifurcation": bifurcation.direction, "centre_manifold": asdict(bifurcation)}
