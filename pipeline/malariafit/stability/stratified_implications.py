"""The analysis of a model that is solved by loops over strata: numbers only, with a note for each part skipped."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from malariafit.dynamics.reproduction import NoThreshold
from malariafit.models.declaration import TIME, Model
from malariafit.models.graph import needed_for
from malariafit.stability.linear import eigenvalues_of, reduced_jacobian
from malariafit.stability.response import elasticities, value_at_threshold
from malariafit.stability.stratified_equilibria import endemic_states, free_state
from malariafit.stability.stratified_system import StratifiedSystem

MOST_FOR_EIGENVALUES = 1200  # states
ALGEBRA = (
    "formulas, characteristic polynomials, the Routh-Hurwitz test, the bifurcation, and the checks of positivity "
    "and totals"
)


def analyse_numerically(model: Model, critical: Sequence[str]) -> dict[str, Any]:
    """The keys that differ from those of a model about which nothing is known."""
    system = StratifiedSystem(model)
    size, graph = system.evaluator.size, system.engine.graph
    notes = [f"Its {size:,} states are solved numerically. Skipped at this size: {ALGEBRA}."]
    notes += ["Each compartment is shown as its total over the strata."] if model.strata else []
    found: dict[str, Any] = {"notes": notes}
    if graph.names[TIME] in needed_for(graph.rates.values()):
        notes.append("Its rates change with time, so it has no steady state and no R0.")
        return found
    if size > MOST_FOR_EIGENVALUES:
        notes.append(f"Stability and eigenvalues are skipped above {MOST_FOR_EIGENVALUES:,} states.")
    endemic, unsettled = endemic_states(system)
    found["endemic"] = [_describe(system, state) for state in endemic]
    notes += ["The search for endemic states did not settle, so one may be missing."] if unsettled else []
    try:
        _add_threshold(found, system, critical)
    except NoThreshold as reason:
        notes.append(str(reason))
    if sum(state["stable"] is True for state in [*found["endemic"], found.get("disease_free")] if state) > 1:
        notes.append("It has more than one stable state, so where it ends depends on where it starts.")
    return found


def _add_threshold(found: dict[str, Any], system: StratifiedSystem, critical: Sequence[str]) -> None:
    model, state = system.model, free_state(system)
    if model.importation and system.values[model.importation]:
        found["notes"].append(f"With {model.importation} above 0 it has no disease-free state. R0 leaves that out.")
    else:
        found["disease_free"] = _describe(system, state) | {"formula": None, "infected_polynomial": None}
    if not any(flow.infection for flow in model.flows.values()):
        raise NoThreshold("No flow is marked 'infection: true', so it has no R0.")
    r0 = round(float(system.engine.r0(system.values)[0, 0]), 20)  # the kernel's floor is not quite zero
    if not r0 < 1e12:
        raise NoThreshold(
            "The growth of rare infection does not settle at a finite R0. "
            "Check that the infected can leave, and that every infection is marked 'infection: true'."
        )
    found |= {"r0": r0, "r0_squared": r0**2, "sensitivity": elasticities(r0, system.r0_at, system.values, 5)}
    found["critical"] = {
        name: value_at_threshold(system.r0_at, name, model.parameters[name], system.values[name]) for name in critical
    }
    if r0 > 1 and not math.isclose(r0, 1) and not found["endemic"]:
        found["notes"].append("R0 is above 1, but the epidemic burns out, or its endemic state is too faint to find.")


def _describe(system: StratifiedSystem, state: np.ndarray) -> dict[str, Any]:
    outputs, model = system.outputs(state), system.model
    found = {
        "state": {name: outputs[name] for name in model.compartments},
        "observables": {name: outputs[name] for name in model.observables},
        **dict.fromkeys(["stable", "neutral", "eigenvalues", "characteristic_polynomial", "routh_hurwitz"]),
    }
    return found | (eigenvalues_of(reduced_jacobian(system, state)) if len(state) <= MOST_FOR_EIGENVALUES else {})
