"""The whole analysis of one model, as plain values."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.dynamics.reproduction import NoThreshold
from malariafit.models.declaration import Model
from malariafit.models.loading import model_from
from malariafit.stability import bounds, threshold
from malariafit.stability.bifurcation import bifurcation_at, crossing
from malariafit.stability.equilibria import endemic_states
from malariafit.stability.levels import endemic_states_by_level
from malariafit.stability.linear import MOST_FOR_EIGENVALUES, characteristic_polynomial, describe_state, infected_block
from malariafit.stability.response import require_parameter
from malariafit.stability.system import System, system_of

ALGEBRA = (
    "formulas, characteristic polynomials, the Routh-Hurwitz test, the bifurcation, and the checks of positivity "
    "and totals"
)


def analyse(model: Model | str | Path, critical: Sequence[str] = ()) -> dict[str, Any]:
    """R0, equilibria, stability and sensitivity. What the model lacks is None, and `notes` says why.

    `model` is a loaded model, a name in the catalogue, or the path of a file.
    `critical` names parameters whose value at R0 = 1 is wanted. The bifurcation is taken along the first.
    """
    model = model_from(model)
    if isinstance(critical, str) or not isinstance(critical, Sequence):
        raise UserError(f"critical: must be a list of parameters' names, such as ['biting'], and not {critical!r}.")
    for name in critical:
        require_parameter(model, name)
    return analyse_system(system_of(model), critical)


def analyse_system(system: System, critical: Sequence[str] = ()) -> dict[str, Any]:
    model = system.model
    analysis: dict[str, Any] = {
        "format": 1,
        "model": model.name,
        "time_unit": model.time_unit,
        "parameters": system.values,
        **dict.fromkeys(["r0", "r0_squared", "r0_formula", "r0_squared_formula", "disease_free"]),
        "endemic": [],
        **dict.fromkeys(["bifurcation", "centre_manifold"]),
        "critical": {},
        "sensitivity": {},
        "positivity": bounds.positivity(system) if model.symbolic else None,
        "totals": bounds.totals(system) if model.symbolic else None,
        "notes": [] if model.symbolic else _what_is_skipped(system),
    }
    _add_endemic_states(analysis, system)
    try:
        _add_threshold(analysis, system, critical)
        if model.symbolic:
            _add_algebra(analysis, system.closed, critical)
        elif analysis["r0"] > 1 and not math.isclose(analysis["r0"], 1) and not analysis["endemic"]:
            analysis["notes"].append(
                "R0 is above 1, but the epidemic burns out, or its endemic state is too faint to find."
            )
    except NoThreshold as reason:
        analysis["notes"].append(str(reason))
    states = [state for state in (*analysis["endemic"], analysis["disease_free"]) if state]
    if sum(bool(state["stable"] and not state["neutral"]) for state in states) > 1:
        analysis["notes"].append("It has more than one stable state, so where it ends depends on where it starts.")
    return analysis


def _what_is_skipped(system: System) -> list[str]:
    size = system.evaluator.size
    if not system.model.strata:
        return [f"Its rates are too long to write out, so it is solved numerically. Skipped: {ALGEBRA}."]
    notes = [
        f"Its {size:,} states are solved numerically. Skipped at this size: {ALGEBRA}.",
        "Each compartment is shown as its total over the strata.",
    ]
    if size > MOST_FOR_EIGENVALUES:
        notes.append(f"Stability and eigenvalues are skipped above {MOST_FOR_EIGENVALUES:,} states.")
    return notes


def _add_endemic_states(analysis: dict[str, Any], system: System) -> None:
    if system.model.symbolic:
        endemic, continuum = endemic_states(system)
        if continuum:
            analysis["notes"].append("Its endemic states form a continuum, of which one point is shown.")
        if not endemic and (system.stoichiometry.sum(axis=0) > 0).any():
            analysis["notes"] += [
                f"{name} only fills, which can rule out a steady state. If it is a tally, leave it out of the file."
                for name, signs in zip(system.names, system.stoichiometry, strict=True)
                if signs.min() == 0 < signs.max()
            ]
    else:
        endemic, unsettled = endemic_states_by_level(system)
        if unsettled:
            analysis["notes"].append("The search for endemic states did not settle, so one may be missing.")
    analysis["endemic"] = [describe_state(system, state) for state in endemic]


def _add_threshold(analysis: dict[str, Any], system: System, critical: Sequence[str]) -> None:
    """Add the disease-free state, R0, its sensitivities and the critical values to the analysis.

    Each step needs the one before, so the first that does not apply ends them.
    """
    state = threshold.free_state(system)
    if system.closed is system:
        analysis["disease_free"] = describe_state(system, state)
        analysis["disease_free"] |= {"formula": threshold.free_state_formula(system), "infected_polynomial": None}
    else:
        analysis["notes"].append(
            f"With {system.model.importation} above 0 it has no disease-free state. R0 leaves that out."
        )
    r0 = threshold.r0_of(system)
    analysis |= {"r0": r0, "r0_squared": r0**2, "sensitivity": threshold.sensitivities(system)}
    analysis["critical"] = {name: threshold.critical_value(system, name) for name in critical}


def _add_algebra(analysis: dict[str, Any], system: System, critical: Sequence[str]) -> None:
    if analysis["disease_free"]:
        polynomial = characteristic_polynomial(infected_block(system, threshold.free_state(system)))
        analysis["disease_free"]["infected_polynomial"] = [float(coefficient) for coefficient in polynomial]
    if formulas := threshold.r0_formulas(system):
        analysis["r0_formula"], analysis["r0_squared_formula"] = formulas
    else:
        analysis["notes"].append("No formula was found for R0, so it is given as a number only.")
    name, value = crossing(system, next(iter(critical), None))
    analysis["critical"][name] = value
    bifurcation = bifurcation_at(system, name, value)
    analysis |= {"bifurcation": bifurcation.direction, "centre_manifold": asdict(bifurcation)}
