"""Checking that an analysis, its model and its data suit each other."""

from collections.abc import Collection
from typing import Any

import numpy as np

from malariafit.base.errors import UserError, suggest
from malariafit.base.settings import validate
from malariafit.inference.analysis import CASES, CHOOSING_PRIORS, TESTED, Analysis, model_defaults
from malariafit.inference.campaigns import campaigns_among
from malariafit.inference.inputs import Inputs
from malariafit.inference.priors import Prior
from malariafit.inference.series.completeness import PRESUMED, REPORTING_RATE
from malariafit.inference.series.kinds import KINDS, kind_of, series_of
from malariafit.inference.series.surveys import one_test_each
from malariafit.models.declaration import Learnt, Model, Parameter
from malariafit.models.loading import catalogue_names, load_model
from malariafit.tables.observations import Observation
from malariafit.tables.population import population_for
from malariafit.tables.store import Measures, Stored

FEWEST_YEARS = 2
NOMINAL_PEOPLE = 100_000
TAIL = 3.0  # a prior must keep within a parameter's range to this many standard deviations


def assemble(
    name: str,
    analysis: Analysis,
    model: Model,
    stored: Stored,
    own_parameters: Collection[str],
    where: str,
) -> tuple[Inputs, list[str]]:
    """The inputs, and warnings about the data. `own_parameters` are those that do not come from the defaults."""
    if not model.fitting:
        raise UserError(f"{where}: model: {model.name} has no 'fitting' section, so it cannot be fitted to a place.")
    model = model.with_preset(analysis.preset).with_values(model.fitting.set)
    if model.time_unit != "days":
        raise UserError(f"{where}: model: a fit needs rates per day, but its time is in {model.time_unit}.")
    if model.starts_at_equilibrium == bool(analysis.start):
        cause = "starts at its equilibrium, so it takes none" if model.starts_at_equilibrium else "needs one"
        raise UserError(f"{where}: start: {model.name} {cause}.")
    stored.require(analysis.observed)
    measures, rows = stored.measures, one_test_each(stored.rows)
    years = _years(analysis, rows, where)
    model, analysis, campaigns = _with_campaigns(model, analysis, rows, years)
    rows = [with_size(row, analysis) for row in rows if row.year in years]
    analysis = analysis.model_copy(
        update={"series": {measure: analysis.series[measure] for measure in analysis.observed}}
    )
    draft = Inputs(name=name, analysis=analysis, model=model, years=years, population=[], observations=rows)
    every_series = series_of(draft).values()
    series_warnings = [warning for series in every_series for warning in series.check(where)]
    _check_factors(analysis, where)
    population, warnings = _population(analysis, measures, years)
    courses = {name: _course(model, name, measures, analysis.data) for name in model.inputs}
    given = {*analysis.parameters, *(campaign.raises for campaign in campaigns_among(campaigns, model).values())}
    for absent in (key for key, course in courses.items() if not course and key not in given):
        words = absent.replace("_", " ")
        warnings.append(f"{analysis.data} holds no {words}, so it is taken as {model.values[absent]:g} in every year.")
    warnings += series_warnings
    walks = {key: getattr(analysis, key) for key in ("r0", "reporting")}
    for key, walk in walks.items():
        if isinstance(walk.knots, int) and walk.knots > len(years) + 1:
            raise UserError(f"{where}: {key}.knots: {walk.knots} is too many for {len(years)} years.")
    settled: dict[str, Any] = {
        "first_year": years[0],
        "last_year": years[-1],
        "parameters": _parameters(analysis, model, own_parameters, where),
    } | {key: walk.settled(len(years)) for key, walk in walks.items()}
    unread = {section for kind in KINDS for section in kind.sections}
    unread -= {section for series in every_series for section in series.sections}
    settled |= dict.fromkeys(unread)
    fixed = {name: prior.value for name, prior in settled["parameters"].items() if prior.is_fixed}
    # An input with no course keeps the model's own value.
    model = model.with_values({name: value for name, value in fixed.items() if name in model.parameters})
    kept = {*analysis.observed, CASES, "deaths", *(measure for series in every_series for measure in series.companions)}
    kept |= {REPORTING_RATE, PRESUMED, TESTED} if PRESUMED in stored.held else {REPORTING_RATE}
    assert model.fitting
    defaults = model_defaults(model, {key: getattr(analysis, key) for key in CHOOSING_PRIORS})
    fitting = model.fitting.model_copy(update={"defaults": defaults, "learnt": Learnt()})
    inputs = Inputs(
        name=name,
        analysis=analysis.model_copy(update=settled),
        model=model.model_copy(update={"presets": {}, "fitting": fitting}),
        years=years,
        population=population.round(3).tolist(),
        observations=[*(row for row in rows if row.measure in kept), *campaigns],
        courses={name: course for name, course in courses.items() if course and name not in fixed},
        season=_season(stored, years),
    )
    return inputs, warnings


def _season(stored: Stored, years: list[int]) -> list[float] | None:
    """From the months of the years that are fitted whole, so that a new month of a year in progress refits nothing."""
    cases, whole_years = stored.by_month(CASES), [year for year in stored.measures.get(CASES, {}) if year in years]
    if cases.empty or not whole_years:
        return None
    from malariafit.months.seasons import mean_season

    shares = mean_season(cases[str(min(whole_years)) : str(max(whole_years))], stored.by_month(REPORTING_RATE))
    return None if shares is None else shares.round(4).tolist()


def _with_campaigns(
    model: Model, analysis: Analysis, rows: list[Observation], years: list[int]
) -> tuple[Model, Analysis, list[Observation]]:
    """The model and the analysis with the inputs and priors that the place's campaigns need, and their rows.

    An analysis that gives an input a value sets the data on it aside.
    """
    begun = [row for row in rows if row.start.year <= years[-1]]
    kinds = {name: x for name, x in campaigns_among(begun, model).items() if x.raises not in analysis.parameters}
    inputs = model.inputs | {campaign.raises: campaign.control for campaign in kinds.values()}
    priors = {
        name: validate(Prior, prior, f"{model.name}: fitting.campaigns.{measure}.parameters.{name}")
        for measure, campaign in kinds.items()
        for name, prior in campaign.parameters.items()
    }
    return (
        model.model_copy(update={"inputs": inputs}),
        analysis.model_copy(update={"parameters": priors | analysis.parameters}),
        [row for row in begun if row.measure in kinds],
    )


def with_size(row: Observation, analysis: Analysis) -> Observation:
    settings = analysis.series.get(row.measure)
    if settings and settings.examined and row.size is None and row.low is None:
        return row.changed(size=float(settings.examined))
    return row


def _population(analysis: Analysis, measures: Measures, years: list[int]) -> tuple[np.ndarray, list[str]]:
    """A pooled place is fitted over its batch's years. A rough population will do where it has no count."""
    counted = {year for measure in analysis.observed for year in measures.get(measure, {})}
    rough = set(years) - counted if analysis.pooled else set()
    try:
        return population_for(measures.get("population", {}), years, analysis.data, rough)
    except UserError:
        if not all(analysis.series[measure].observable for measure in analysis.observed):
            raise
    warning = f"{analysis.data} has no population for these years, so counts are given per {NOMINAL_PEOPLE:,} people."
    return np.full(len(years), float(NOMINAL_PEOPLE)), [warning]


def _course(model: Model, name: str, measures: Measures, folder: str) -> dict[int, float]:
    for year, value in measures.get(name, {}).items():
        if not model.parameters[name].allows(value):
            raise UserError(f"{folder}: {name} is {value:g} in {year}, but must be {model.parameters[name].range}.")
    return measures.get(name, {})


def _years(analysis: Analysis, rows: list[Observation], where: str) -> list[int]:
    fitted = [row for row in rows if row.measure in analysis.observed]
    known = [row.year for row in fitted]
    if not known:
        raise UserError(f"{where}: {analysis.data} holds no {' or '.join(analysis.observed)}.")
    years = list(range(analysis.first_year or min(known), (analysis.last_year or max(known)) + 1))
    seen = set(known) & set(years)
    if not analysis.start and any(
        kind_of(analysis, row.measure).fixes_equilibrium for row in fitted if row.year in seen
    ):
        return years if len(years) > 1 else [years[0] - 1, *years]
    if seen and analysis.pooled and not analysis.start and len(years) > 1:
        return years
    if len(seen) < FEWEST_YEARS:
        raise UserError(
            f"{where}: a fit needs data for {FEWEST_YEARS} years or more from first_year to last_year, "
            f"and {analysis.data} has {min(known)} to {max(known)}."
        )
    return years


def _check_factors(analysis: Analysis, where: str) -> None:
    """Refuse a noise, a bias or a starting factor that may not be positive."""
    for measure, series in analysis.series.items():
        for key, prior in (("noise", series.noise), ("bias", series.bias)):
            _check_range(prior, Parameter(value=1, minimum=1e-12), f"{where}: series.{measure}.{key}")
    if analysis.start:
        _check_range(analysis.start.factor, Parameter(value=1, minimum=1e-12), f"{where}: start.factor")


def _parameters(analysis: Analysis, model: Model, own: Collection[str], where: str) -> dict[str, Prior]:
    assert model.fitting
    preset = model.presets[analysis.preset].set if analysis.preset else {}
    priors = {}
    for name, prior in analysis.parameters.items():
        key = f"{where}: parameters.{name}"
        if name == model.fitting.scale:
            raise UserError(f"{key}: is the transmission scale, which is set from R0. Give R0 the prior instead.")
        if name in model.fitting.directions:
            priors[name] = prior
        elif name in model.parameters:
            _check_range(prior, model.parameters[name], key)
            if name in own or not prior.is_fixed or name not in preset:
                priors[name] = prior
        elif name in own or not any(name in load_model(other).parameters for other in catalogue_names()):
            raise UserError(f"{key}: {model.name} has no such parameter. {suggest(name, model.parameters)}")
    return priors


def _check_range(prior: Prior | None, parameter: Parameter, where: str) -> None:
    for value in prior.at(np.array([-TAIL, TAIL])) if prior else ():
        if prior and not parameter.allows(value):
            raise UserError(
                f"{where}: must be {parameter.range}, but {prior.describe()} gives {value:.3g}. "
                "Use a value or a prior that stays in range, such as a lognormal for a rate or a uniform for a share."
            )
