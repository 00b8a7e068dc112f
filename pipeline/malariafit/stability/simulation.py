"""Trajectories from a model's initial state, by the compiled solver."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import sympy

from malariafit.base.errors import UserError, suggest
from malariafit.models.declaration import HUMANS, PREVALENCE, Model
from malariafit.models.equations import Equations, Transfer
from malariafit.models.loading import model_from
from malariafit.solvers.arrays import Arrays
from malariafit.stability.paths import paths_of
from malariafit.stability.system import system_of

POINTS = 401
MOST_RUNS = 16
MOST_POINTS = 100_000


def hosts_of(model: Model) -> list[str]:
    """The humans; or, where the file names none, the compartments joined to the first infected one."""
    first = next(iter(model.infected or model.compartments))
    links = {name: Transfer(flow.source, flow.target, sympy.S.Zero) for name, flow in model.flows.items()}
    groups = Equations(dict.fromkeys(model.compartments, sympy.S.Zero), model.infected, links).groups()
    return model.populations.get(HUMANS) or next(group for group in groups if first in group)


def has_prevalence(model: Model) -> bool:
    """Whether the model has both infected and uninfected hosts, and so a prevalence."""
    return len({name in model.infected for name in hosts_of(model)}) == 2


def prevalence(model: Model, states: np.ndarray) -> np.ndarray:
    """The share of the hosts that is in an infected compartment; their number, if the file has no others."""
    hosts, infected = (np.isin(list(model.compartments), names) for names in (hosts_of(model), model.infected))
    with np.errstate(all="ignore"):
        return states[hosts & infected].sum(axis=0) / (states[hosts].sum(axis=0) if has_prevalence(model) else 1)


@dataclass(frozen=True)
class Trajectories:
    model: Model
    times: np.ndarray  # in the model's time unit
    compartments: Arrays  # each (runs, times), summed over any strata
    swept: str | None = None
    values: Sequence[float] = ()  # of the swept parameter, one for each run
    observables: Arrays = field(default_factory=dict)

    @property
    def prevalence(self) -> np.ndarray:
        """The model's observable of that name, if it has one."""
        if PREVALENCE in self.observables:
            return self.observables[PREVALENCE]
        return prevalence(self.model, np.array(list(self.compartments.values())))

    def rows(self) -> list[dict[str, Any]]:
        def free(name: str, taken: Container[str | None]) -> str:
            return free(f"{name}_", taken) if name in taken else name

        named = {**self.compartments, **{free(name, [self.swept]): path for name, path in self.observables.items()}}
        columns = {self.swept: np.array(self.values)[:, None]} if self.swept else {}
        columns |= {free("time", [*columns, *named]): self.times, **named}
        if has_prevalence(self.model) and PREVALENCE not in self.observables:
            columns[free(PREVALENCE, columns)] = self.prevalence
        cells = (column.ravel().tolist() for column in np.broadcast_arrays(*columns.values()))
        return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def _check_arguments(model: Model, duration: Any, points: Any, swept: Any, values: Any) -> None:
    if not isinstance(duration, Real) or not 0 < float(duration) < math.inf:
        raise UserError(f"A simulation needs a duration above 0, and not {duration!r}.")
    if not isinstance(points, Integral) or not 2 <= int(points) <= MOST_POINTS:
        raise UserError(f"A simulation needs a whole number of points from 2 to {MOST_POINTS:,}, and not {points!r}.")
    if isinstance(values, str) or not isinstance(values, Sequence | np.ndarray):
        raise UserError(f"The values of a sweep must be a list of numbers, and not {values!r}.")
    if swept is None:
        if len(values):
            raise UserError("Values were given for a sweep, but no parameter. Name one as `swept`.")
        return
    if not isinstance(swept, str) or swept not in model.parameters:
        raise UserError(f"{model.name} has no parameter {swept!r} to sweep. {suggest(str(swept), model.parameters)}")
    if not 0 < len(values) <= MOST_RUNS:
        raise UserError(f"A sweep takes from 1 to {MOST_RUNS} values, not {len(values)}.")


def simulate(
    model: Model | str | Path,
    duration: float | None = None,
    points: int = POINTS,
    swept: str | None = None,
    values: Sequence[float] = (),
) -> Trajectories:
    """Solve for `duration`, in the model's time unit: once, or once for each of the swept parameter's values.

    `model` is a loaded model, a name in the catalogue, or the path of a file.
    """
    return simulate_from({}, model_from(model), duration, points, swept, values)


def simulate_from(
    start: Arrays, model: Model, duration: float | None, points: int, swept: str | None, values: Sequence[float]
) -> Trajectories:
    """`simulate`, with the compartments in `start` at those amounts, which are given for each stratum."""
    if duration is None:
        duration = 365 if model.time_unit == "days" else 50
    _check_arguments(model, duration, points, swept, values)
    runs = [model.with_values({swept: value}) for value in values] if swept else [model]
    times = np.linspace(0, duration, points)
    systems = [system_of(run) for run in runs]
    for system in systems:
        for name, amounts in start.items():
            system.initial[system.evaluator.rows[name]] = amounts
    paths = paths_of(systems, times)
    if paths is None:
        raise UserError(
            f"{model.name}: cannot be solved for {duration:g} {model.time_unit}: the solution blows up, or a rate "
            "loses its value or is far too fast. Try a shorter duration, or check the rates."
        )
    compartments, observed = (
        {name: paths[name] for name in names} for names in (model.compartments, model.observables)
    )
    return Trajectories(model, times, compartments, swept, values, observed)
