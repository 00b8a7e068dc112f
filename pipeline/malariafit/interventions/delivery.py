"""Interventions as one place gets them: timed to its season, kept to their ages, and checked against its model."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from malariafit.base.errors import UserError
from malariafit.dynamics.curing import cure_name
from malariafit.inference.priors import Prior
from malariafit.interventions.future import Future
from malariafit.interventions.intervention import Intervention, changed_values
from malariafit.models.ages import Ages, has_ages, shift_name, with_shifts
from malariafit.solvers.arrays import Arrays


def why_not(future: Future, parts: Sequence[Intervention]) -> str:
    """The reason why these interventions cannot be projected. Empty if they can."""
    model = future.place.model
    if reason := future.why_not({name for part in parts for name in part.parameters}):
        return reason
    if any(part.ages for part in parts) and not has_ages(model):
        return f"{model.name} has no ages"
    if any(part.cures for part in parts) and not model.starts_at_equilibrium:
        return f"{model.name} is not fitted per head, which a round of cures needs"
    if any(part.in_season for part in parts) and not future.months:
        return "it is timed to the season, which needs cases by month"
    return ""


def check_ranges(future: Future, where: str, changes: Arrays) -> None:
    for name, values in changes.items():
        parameter = future.place.model.parameters[name]
        for value in (values.min(), values.max()):
            if not parameter.allows(value):
                raise UserError(f"{where}: takes {name} to {value:g}, but it must be {parameter.range}.")


def _as_on_record(future: Future, part: Intervention) -> Intervention:
    """Where the data record the campaign that it stands for, it raises that. Its own effect would come on top."""
    model = future.place.model
    campaign = model.fitting.campaigns.get(part.stands_for) if model.fitting else None
    if not campaign or campaign.raises not in model.inputs or campaign.raises in future.missing_inputs:
        return part
    changes = {"to": {}, "add": {}, "times": {}, "at_least": {campaign.raises: Prior(value=campaign.uptake)}}
    return part.model_copy(update=changes)


class Delivery:
    """Several scenarios for one place. They share their `edges`, between which no parameter changes.

    `future` is the one to project, since its model may have gained parameters for some ages.
    """

    def __init__(
        self, future: Future, scenarios: Mapping[str, Sequence[Intervention]], years: int, times: Iterable[float] = ()
    ) -> None:
        """The scenarios must be applicable. `times` are further edges."""
        self.parts = {name: [_as_on_record(future, part) for part in parts] for name, parts in scenarios.items()}
        every = [part for parts in self.parts.values() for part in parts]
        changing = [time for part in every for time in (*part.changes_at, *part.rounds_at(years, future.months))]
        edges = np.unique(np.clip([*range(years + 1), *times, *changing], 0, years).round(9))
        self.edges = edges[np.append(True, np.diff(edges) > 1e-8)]
        self.middles = (self.edges[:-1] + self.edges[1:]) / 2
        self._spans: list[Ages] = list(pairwise(sorted({age for part in every for age in part.ages or ()})))
        by_age = sorted({name for part in every if part.ages for name in part.parameters})
        self.future = future.with_equations(with_shifts(future.place.model, by_age, self._spans))

    def values(self, scenario: str, times: np.ndarray) -> Arrays:
        """Each parameter that the scenario changes, as (draws, times)."""
        parts, future = self.parts[scenario], self.future
        changes = changed_values(parts, future.fitted, times, future.months)
        check_ranges(future, scenario, changes)
        by_age = sorted({name for part in parts if part.ages for name in part.parameters})
        for index, ages in enumerate(self._spans if by_age else ()):
            within = changed_values(parts, future.fitted, times, future.months, ages)
            check_ranges(future, scenario, within)
            changes |= {shift_name(name, index): within[name] - changes[name] for name in by_age}
        return changes

    def course(self, scenario: str) -> Arrays:
        """The scenario's changes and cures, as (draws, segments)."""
        cures: Arrays = {}
        for part in self.parts[scenario]:
            if part.cures:
                rounds = part.round_times(self.edges[-1], self.future.months)
                is_round = np.isclose(self.edges[:-1, None], rounds, rtol=0, atol=1e-7).any(axis=1)
                share = np.tile(part.cures * part.reach(self.middles) * is_round, (len(self.future), 1))
                name = cure_name(part.ages)
                cures[name] = 1 - (1 - cures.get(name, 0)) * (1 - share)
        return self.values(scenario, self.middles) | cures

    def strongest(self, scenario: str) -> float:
        """The time at which its interventions are at their strongest."""
        strengths = [part.strength(self.middles, self.future.months) for part in self.parts[scenario]]
        return self.middles[sum(strengths, np.zeros(len(self.middles))).argmax()]
