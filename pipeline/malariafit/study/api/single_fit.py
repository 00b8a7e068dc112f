"""A fit from Python, which needs no study and writes nothing."""

import numbers
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes, plain
from malariafit.base.parallel import processes
from malariafit.base.settings import read_yaml
from malariafit.inference.analysis import analysis_from
from malariafit.inference.assembly import assemble
from malariafit.inference.draws import draws_tree
from malariafit.inference.fit import Fit
from malariafit.inference.fitting import fit_least_squares, sample_posterior
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.summaries.summary import result_tables, summarise
from malariafit.models.declaration import Model
from malariafit.models.loading import catalogue_names, load_model, model_from
from malariafit.study.api.given_tables import GivenTable, GivenTables
from malariafit.study.api.results import Results
from malariafit.study.entries.new_entry import SURVEY_MODEL, keys_for_measures
from malariafit.study.entries.template import TEMPLATE
from malariafit.study.job import ANALYSES, versions
from malariafit.study.preparation import check_inputs
from malariafit.tables.store import Stored

NAME = "fit"  # of the analysis, with which a message about a key starts


def _built_in(value: Any) -> Any:
    """The value as a config would hold it: no NumPy types, tuples or paths."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _built_in(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_built_in(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _check_arguments(place: Any, cores: Any, keys: dict[str, Any]) -> None:
    """The schema of an analysis checks the other keys."""
    if place is not None and not (isinstance(place, str) and place.strip()):
        raise UserError(f"place: must be a name, such as 'Volta', and not {place!r}.")
    if cores is not None and (isinstance(cores, bool) or not isinstance(cores, numbers.Integral) or int(cores) < 1):
        raise UserError(f"cores: must be a whole number from 1 up, or None for all, and not {cores!r}.")
    observed = keys.get("observed", [])
    if not isinstance(observed, list) or not all(isinstance(measure, str) for measure in observed):
        raise UserError(f"observed: must be a list of measures, such as ['cases'], and not {observed!r}.")


def _entry(stored: Stored, model: Model | None, keys: dict[str, Any]) -> dict[str, Any]:
    """The keys that were given, over those that suit the data."""
    if "observed" in keys:
        stored.require(keys["observed"])
        measures = [name for name in stored.held if name in keys["observed"]]
    elif model and model.name != SURVEY_MODEL:  # which may not predict prevalence
        measures = [name for name in stored.held if name != "prevalence"]
    else:
        measures = stored.held
    return keys_for_measures(measures) | keys | ({"model": model.name} if model else {})


def _changed_values(model: Model) -> dict[str, float]:
    """The values that `with_values` or `with_preset` gave to a model of the catalogue."""
    original = load_model(model.name).values if model.name in catalogue_names() else model.values
    return {name: value for name, value in model.values.items() if value != original.get(name, value)}


def _inputs(stored: Stored, place: str, model: Model | None, keys: dict[str, Any]) -> tuple[Inputs, list[str]]:
    defaults = read_yaml(TEMPLATE / ANALYSES)["defaults"]
    entry = _entry(stored, model, keys) | {"place": place, "data": "`data`"}
    analysis = analysis_from(NAME, defaults, entry, NAME, model=model)
    model, own_parameters = model or load_model(analysis.model), entry.get("parameters", {})
    # A default would otherwise replace, in silence, a value that the caller set on the model.
    kept = {name: {"value": value} for name, value in _changed_values(model).items() if name in analysis.parameters}
    if kept:
        analysis = analysis_from(NAME, defaults, entry | {"parameters": kept | own_parameters}, NAME, model=model)
    inputs, cautions = assemble(NAME, analysis, model, stored, own_parameters, NAME)
    cautions += check_inputs(inputs, stored)
    return Inputs.read(inputs.as_bytes(), NAME), cautions  # rounded as a study stores them, to give the same draws


def fit(
    data: GivenTable | Sequence[GivenTable],
    place: str | None = None,
    cores: int | None = 1,
    *,
    model: Model | str | os.PathLike[str] | None = None,
    **keys: Any,
) -> Results:
    """Fit one place, and write nothing. `keys` are those of an analysis, laid over the shipped defaults.

    `data` is a DataFrame, a file, a folder of tables, or a list of those, in any form that a data folder may hold.
    `model` is a loaded model, a name in the catalogue, or the path of a file. Without it, the data decide.
    With `cores` above 1, a script on Windows or macOS must call this under `if __name__ == "__main__":`.
    """
    keys = _built_in(keys)
    _check_arguments(place, cores, keys)
    loaded = None if model is None else model_from(os.fspath(model) if isinstance(model, os.PathLike) else model)
    tables = GivenTables(data)
    place = place or tables.only_place()
    inputs, cautions = _inputs(tables.observations_of(place), place, loaded, keys)
    for caution in dict.fromkeys(cautions):
        warnings.warn(caution, stacklevel=2)

    problem = Problem(inputs)
    with processes(1):
        least_squares = plain(fit_least_squares(problem))
    with processes(cores, in_rounds=True) as mapper:
        fitted = Fit(problem, sample_posterior(problem, least_squares, mapper))
    files = {name: csv_bytes(table) for name, table in result_tables(fitted, least_squares).items()}
    draws = partial(draws_tree, problem, fitted.sample, {"seed": inputs.analysis.seed, "versions": versions()})
    return Results(inputs, summarise(fitted), files, draws)
