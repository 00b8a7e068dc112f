"""Checking that an analysis, its model and its data suit each other."""

from collections.abc import Collection

import numpy as np

from malariafit.base.errors import UserError, suggest
from malariafit.inference.analysis import Analysis
from malariafit.inference.inputs import Inputs
from malariafit.inference.priors import Belief
from malariafit.models.declaration import HUMANS, Model, Parameter
from malariafit.models.loading import catalogue_names, load_model
from malariafit.tables.population import population_for
from malariafit.tables.store import Measures

FEWEST_YEARS = 2
TAIL = 3.0  # a prior must keep within a parameter's range to this many standard deviations


def assemble(
    name: str,
    analysis: Analysis,
    model: Model,
    measures: Measures,
    own_parameters: Collection[str],
    where: str,
) -> tuple[Inputs, list[str]]:
    """The inputs, and warnings about the data. `own_parameters` are those that do not come from the defaults."""
    if not model.fitting:
        raise UserError(f"{where}: model: {model.name} has no 'fitting' section, so it cannot be fitted to a place.")
    model = model.with_preset(analysis.preset).with_values(model.fitting.set)
    if model.time_unit != "days":
        raise UserError(f"{where}: model: a fit needs rates per day, but its time is in {model.time_unit}.")
    years = _years(analysis, measures, where)
    _check_series(analysis, model, measures, years, where)
    population, warnings = population_for(measures.get("population", {}), years, analysis.data)
    walks = {key: getattr(analysis, key) for key in ("r0", "reporting")}
    for key, walk in walks.items():
        if isinstance(walk.knots, int) and walk.knots > len(years) + 1:
            raise UserError(f"{where}: {key}.knots: {walk.knots} is too many for {len(years)} years.")
    settled = {
        "first_year": years[0],
        "last_year": years[-1],
        "series": {measure: analysis.series[measure] for measure in analysis.observed},
        "parameters": _parameters(analysis, model, own_parameters, where),
    } | {key: walk.settled(len(years)) for key, walk in walks.items()}
    kept = [measure for measure in dict.fromkeys([*analysis.observed, "cases", "deaths"]) if measure in measures]
    inputs = Inputs(
        name=name,
        analysis=analysis.model_copy(update=settled),
        model=model.model_copy(update={"presets": {}}),
        years=years,
        population=population.round(3).tolist(),
        measures={measure: [measures[measure].get(year) for year in years] for measure in kept},
    )
    return inputs, warnings


def _years(analysis: Analysis, measures: Measures, where: str) -> list[int]:
    known = [year for measure in analysis.observed for year in measures.get(measure, {})]
    if not known:
        raise UserError(f"{where}: {analysis.data} holds no {' or '.join(analysis.observed)}.")
    years = list(range(analysis.first_year or min(known), (analysis.last_year or max(known)) + 1))
    if len(set(known) & set(years)) < FEWEST_YEARS:
        raise UserError(
            f"{where}: a fit needs data for {FEWEST_YEARS} years or more from first_year to last_year, "
            f"and {analysis.data} has {min(known)} to {max(known)}."
        )
    return years


def _check_series(analysis: Analysis, model: Model, measures: Measures, years: list[int], where: str) -> None:
    humans = model.populations[HUMANS]
    flows = [name for name, flow in model.flows.items() if flow.source in humans or flow.target in humans]
    for measure in analysis.observed:
        series = analysis.series[measure]
        wanted, known = (series.flow, flows) if series.flow else (series.compartment, humans)
        if wanted not in known:
            raise UserError(
                f"{where}: series.{measure}: {model.name} has no {wanted!r} among its humans. "
                f"{suggest(str(wanted), known)} Or take {measure} out of 'observed'."
            )
        values = {year: measures[measure][year] for year in years if year in measures.get(measure, {})}
        if not values:
            raise UserError(f"{where}: observed: {analysis.data} holds no {measure} for {years[0]}-{years[-1]}.")
        if series.family == "lognormal" and not all(values.values()):
            raise UserError(
                f"{where}: {measure} is zero in {min(values, key=values.__getitem__)}, which a lognormal "
                f"cannot give. Set series.{measure}.family to negative_binomial."
            )
        for key, belief in (("noise", series.noise), ("bias", series.bias)):
            _check_range(belief, Parameter(value=1, minimum=1e-12), f"{where}: series.{measure}.{key}")
    _check_range(analysis.start.factor, Parameter(value=1, minimum=1e-12), f"{where}: start.factor")


def _parameters(analysis: Analysis, model: Model, own: Collection[str], where: str) -> dict[str, Belief]:
    assert model.fitting
    preset = model.presets[analysis.preset].set if analysis.preset else {}
    beliefs = {}
    for name, belief in analysis.parameters.items():
        key = f"{where}: parameters.{name}"
        if name == model.fitting.scale:
            raise UserError(f"{key}: is the transmission scale, which is set from R0. Give R0 the prior instead.")
        if name in model.parameters:
            _check_range(belief, model.parameters[name], key)
            if name in own or belief.prior or name not in preset:
                beliefs[name] = belief
        elif name in own or not any(name in load_model(other).parameters for other in catalogue_names()):
            raise UserError(f"{key}: {model.name} has no such parameter. {suggest(name, model.parameters)}")
    return beliefs


def _check_range(belief: Belief | None, parameter: Parameter, where: str) -> None:
    for value in belief.at(np.array([-TAIL, TAIL])) if belief else ():
        if belief and not parameter.allows(value):
            raise UserError(
                f"{where}: must be {parameter.range}, but {belief.describe()} gives {value:.3g}. "
                "Use a value or a prior that stays in range, such as a lognormal for a rate or a uniform for a share."
            )
