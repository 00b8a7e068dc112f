"""One place's episodes under each package, and the people whom each intervention reaches there."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from malariafit.base.errors import UserError, suggest
from malariafit.dynamics.curing import share_of_people
from malariafit.dynamics.population_growth import population_at
from malariafit.inference.fit import Fit
from malariafit.inference.priors import Prior
from malariafit.interventions.delivery import Delivery, why_not
from malariafit.interventions.future import Future
from malariafit.interventions.intervention import Intervention, shared_scores
from malariafit.interventions.scenarios import BASELINE
from malariafit.interventions.seasonal_future import future_in_season
from malariafit.planning.packages import NOTHING, Packages
from malariafit.solvers.arrays import Arrays

if TYPE_CHECKING:
    from malariafit.dynamics.bdf_dynamics import BdfDynamics


@dataclass(frozen=True)
class PlacePackages:
    episodes: Arrays  # over all the years, by draw: of each package on offer, and of `BASELINE`, today's control
    reached: dict[str, float]  # people, added up over an intervention's rounds, or else over its years
    withheld: dict[str, str]  # each package that is not on offer, with the reason
    solver_error: float


def _with_doubt_about_campaigns(future: Future, fit: Fit) -> Future:
    """A place with no campaign on record has not fitted its effect, and so takes that from the prior."""
    fitting, drawn = fit.inputs.model.fitting, {}
    assert fitting
    for campaign in fitting.campaigns.values():
        for name, prior in campaign.parameters.items():
            if name in future.fitted and name not in fit.inputs.analysis.parameters:
                drawn[name] = Prior.model_validate(prior).at(shared_scores(len(future), name))
    return replace(future, fitted=future.fitted | drawn)


def people_reached(future: Future, part: Intervention, edges: np.ndarray) -> float:
    """Added up over its rounds, or else over its years."""
    timeline, share = future.place.timeline, 1.0
    if part.comes_in_rounds:
        times = part.round_times(edges[-1], future.months)
        lengths = np.ones(len(times))
    else:
        times, lengths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    if part.ages:
        from malariafit.dynamics.bdf_dynamics import STATE  # which loads numba

        engine = cast("BdfDynamics", future.place.dynamics).engine
        share = share_of_people(engine, future.state[STATE].T, part.ages)
    return float(share * lengths @ (part.reach(times) * population_at(timeline.population, timeline.years + times)))


def _require_known_parameters(future: Future, packages: Packages) -> None:
    """A mistake in what happens everywhere would otherwise pass for something that the place lacks."""
    named = {f"interventions.{name}": packages.interventions[name].parameters for name in packages.everywhere}
    for key, parameters in (named | {"shared_effects": packages.shared_effects}).items():
        for parameter in (name for name in parameters if name not in future.fitted):
            model, remedy = future.place.model.name, suggest(parameter, future.fitted)
            raise UserError(f"{key}: {model} has no {parameter!r}. The shipped packages are for griffin. {remedy}")


def place_packages(fit: Fit, packages: Packages) -> PlacePackages:
    """Solve all the fit's draws, in their order."""
    future = _with_doubt_about_campaigns(future_in_season(fit, len(fit.sample.flat)), fit)
    _require_known_parameters(future, packages)
    parts, fitting = packages.interventions, fit.inputs.model.fitting
    assert fitting
    everywhere = [parts[name] for name in packages.everywhere if not why_not(future, [parts[name]])]
    bought = {package: [parts[name] for name in names] for package, names in packages.contents.items()}
    withheld = {package: reason for package, own in bought.items() if (reason := why_not(future, own))}
    offered = {package: everywhere + own for package, own in bought.items() if package not in withheld}
    if list(offered) == [NOTHING]:
        raise UserError(f"no package applies: {'; '.join(dict.fromkeys(withheld.values()))}.")
    delivery = Delivery(future, {BASELINE: [], **offered}, packages.years)
    flows, error = delivery.future.project(delivery.edges, {name: delivery.course(name) for name in delivery.parts})
    used = {name for package in offered for name in packages.contents[package]}
    return PlacePackages(
        episodes={name: counts[fitting.onset].sum(axis=1) for name, counts in flows.items()},
        reached={name: people_reached(future, parts[name], delivery.edges) for name in used},
        withheld=withheld,
        solver_error=error,
    )
