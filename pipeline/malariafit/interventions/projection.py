"""Every scenario of a plan, run for the same posterior draws."""

from dataclasses import dataclass

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.parallel import Mapper
from malariafit.interventions.delivery import Delivery, check_ranges, why_not
from malariafit.interventions.future import Future
from malariafit.interventions.scenarios import BASELINE, Plan
from malariafit.models.declaration import DEATHS, PREVALENCE, Model
from malariafit.solvers.arrays import Arrays


@dataclass(frozen=True)
class ScenarioOutcome:
    """One scenario's projection for every draw. Arrays are (draws, years) unless they say otherwise."""

    counts: Arrays  # cases, and deaths where the model has them: all of them, reported or not
    averted: Arrays  # the same, below those of the same draw with no change
    r0: np.ndarray  # at mid-year
    r0_under_control: np.ndarray  # by draw, when the interventions are at their strongest
    below: np.ndarray  # whether cases are below the elimination threshold
    prevalence: np.ndarray | None  # the year's mean, where the model has that observable
    changes: Arrays  # each parameter that it changes, as (draws, segments)
    imports: bool  # whether any infection is imported
    importation: str  # what is assumed of that, in words that can follow a statement about elimination


@dataclass(frozen=True)
class Projection:
    plan: Plan
    delivery: Delivery
    years: np.ndarray
    past_cases: np.ndarray  # (draws, years of the data)
    population_growth: float  # from the last year of the data to the last that is projected
    threshold: np.ndarray  # cases, by year
    outcomes: dict[str, ScenarioOutcome]
    not_applicable: dict[str, str]  # with the reason
    solver_error: float

    @property
    def past_years(self) -> np.ndarray:
        return self.years[0] + np.arange(-self.past_cases.shape[1], 0)

    def first_year_below(self, scenario: str) -> np.ndarray:
        """The first year with cases below the threshold, by draw. It is infinite where that is beyond the horizon."""
        below = self.outcomes[scenario].below
        return np.where(below.any(axis=1), self.years[below.argmax(axis=1)], np.inf)


def project(future: Future, plan: Plan, first_year: int, mapper: Mapper = map) -> Projection:
    model = future.place.model
    assert model.fitting
    _check_levers(future, plan)
    applicable, not_applicable = {}, {}
    for name in (BASELINE, *plan.scenarios):
        if reason := why_not(future, plan.parts_of(name)):
            not_applicable[name] = reason
        elif name != BASELINE and not plan.scenarios[name].is_for(model):
            not_applicable[name] = f"it is not meant for {model.name}"
        else:
            applicable[name] = plan.parts_of(name)
    delivery = Delivery(future, applicable, plan.years, plan.changes_at)
    future, edges, courses = delivery.future, delivery.edges, {name: delivery.course(name) for name in applicable}
    flows, error = future.project(edges, courses, mapper=mapper)
    counted = {"cases": model.fitting.onset} | ({"deaths": DEATHS} if DEATHS in model.flows else {})
    population = future.population(plan.years)
    threshold = population * plan.elimination_cases_per_1000 / 1000
    outcomes = {}
    for name in courses:
        times = np.append(np.arange(plan.years) + 0.5, delivery.strongest(name))
        changes = {key: value.T for key, value in delivery.values(name, times).items()}
        r0 = np.broadcast_to(future.r0(changes), (len(times), len(future))).T
        if not np.isfinite(r0).all():
            raise UserError(f"{name}: leaves {model.name} with no finite R0. Keep its rates of death above zero.")
        imported = _imported(future, courses[name])
        outcomes[name] = ScenarioOutcome(
            counts={measure: flows[name][flow] for measure, flow in counted.items()},
            averted={measure: flows[BASELINE][flow] - flows[name][flow] for measure, flow in counted.items()},
            r0=r0[:, :-1],
            r0_under_control=r0[:, -1],
            below=flows[name][model.fitting.onset] < threshold,
            prevalence=flows[name].get(PREVALENCE),
            changes=courses[name],
            imports=bool(imported.any()),
            importation=_importation_in_words(model, imported),
        )
    return Projection(
        plan=plan,
        delivery=delivery,
        years=first_year + np.arange(plan.years),
        past_cases=future.past[model.fitting.onset],
        population_growth=population[-1] / future.place.timeline.population[-1],
        threshold=threshold,
        outcomes=outcomes,
        not_applicable=not_applicable,
        solver_error=error,
    )


def _imported(future: Future, changes: Arrays) -> np.ndarray:
    """The rate of importation by draw, and by segment if it changes."""
    name = future.place.model.importation or ""
    return changes.get(name, future.fitted.get(name, np.zeros(1))[:, None])


def _importation_in_words(model: Model, course: np.ndarray) -> str:
    if not (model.importation and course.any()):
        return "with no imported infections"
    medians = np.median(course, axis=0)
    rate = " to ".join(dict.fromkeys(f"{value:.3g}" for value in (medians.min(), medians.max())))
    return f"with imported infections at {rate} {model.parameters[model.importation].unit}".rstrip()


def _check_levers(future: Future, plan: Plan) -> None:
    model = future.place.model
    for key, name in plan.named_parameters():
        if name not in future.fitted and name in (*model.parameters, future.place.scale):
            cause = f"a fit of {model.name} sets it from the population and R0, or leaves it out"
            raise UserError(
                f"{key}: {name!r} cannot be changed, since {cause}. Choose from: {', '.join(future.fitted)}."
            )
    for name, lever in plan.effort.items():
        if lever.parameter in future.fitted:
            furthest = lever.pull(future.fitted[lever.parameter], lever.most)
            check_ranges(future, f"effort.{name}.most", {lever.parameter: furthest})
