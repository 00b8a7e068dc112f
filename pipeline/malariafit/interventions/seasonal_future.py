"""A fit's draws at the end of their data, in the season that the place's own months give."""

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from malariafit.dynamics.emergence import MONTHS, Season, fitted_season
from malariafit.inference.fit import Fit
from malariafit.inference.sampler.samples import spread_over
from malariafit.interventions.future import Future, on_fine_grid
from malariafit.solvers.arrays import Values

if TYPE_CHECKING:
    from malariafit.dynamics.bdf_dynamics import BdfDynamics

LEAD_IN = 3  # the data's last years, which are solved again with the season, so that a projection starts in step
SEASON_DRAWS = 16  # whose months the season is fitted to


class LeadIn:
    """Some draws of a fit, a few years before the end of its data."""

    def __init__(self, fit: Fit, draws: int, precision: type = np.float64) -> None:
        problem, place = fit.problem, fit.problem.place
        drawn = problem.prior.values(spread_over(fit.sample.flat, draws))
        log_r0 = np.log(np.column_stack([drawn[name] for name in problem.unknowns["r0"].names]))
        self.dynamics, self.year = cast("BdfDynamics", place.dynamics), max(place.timeline.years - LEAD_IN, 0)
        self.values, self.log_scale = place.at_unit_scale(drawn), place.log_scale(drawn, log_r0)
        self.state = self.dynamics.state_at(self.values, self.log_scale, self.year, precision)

    def last_months(self, seasons: Season, output: str) -> np.ndarray:
        """An output in each month of the last year, under each of several seasons: (seasons, draws, months)."""
        count, draws = len(seasons.coefficients), len(self.log_scale)
        values: Values = {name: np.tile(x, count) if np.size(x) > 1 else x for name, x in self.values.items()}
        by_walker = Season(np.repeat(seasons.coefficients, draws, axis=0))
        state, log_scale = np.tile(self.state, count), np.tile(self.log_scale, (count, 1))
        course = self.dynamics.by_month(state, values, log_scale, self.year, by_walker)
        return course.means[output][:, -MONTHS:].reshape(count, draws, MONTHS)

    def last_state(self, season: Season) -> np.ndarray:
        return self.dynamics.by_month(self.state, self.values, self.log_scale, self.year, season).state


def season_of(fit: Fit) -> Season | None:
    """None where the place has no months, or its model is not fitted per head."""
    model = fit.inputs.model
    if not (fit.inputs.season and model.fitting and model.starts_at_equilibrium):
        return None
    lead_in, onset = LeadIn(fit, SEASON_DRAWS), model.fitting.onset
    return fitted_season(fit.inputs.season, lambda seasons: lead_in.last_months(seasons, onset))


def future_in_season(fit: Fit, draws: int) -> Future:
    """The draws on the model's finer grid, with the place's season if it has one."""
    fine_fit, season = on_fine_grid(fit), season_of(fit)
    future = Future.after(fine_fit, draws)
    if not (season and fit.inputs.season):
        return future
    from malariafit.dynamics.bdf_dynamics import STATE  # which loads numba

    state = LeadIn(fine_fit, draws, np.float32).last_state(season).T.astype(float)
    future = replace(future, state=future.state | {STATE: state}, months=tuple(fit.inputs.season))
    return future.with_equations(future.place.model, season)
