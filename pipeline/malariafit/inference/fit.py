"""A problem with its draws, and all that follows from them draw by draw."""

from functools import cached_property
from typing import Any

import numpy as np

from malariafit.base.parallel import generator
from malariafit.dynamics.contract import PlaceRun
from malariafit.inference.posterior import Prediction
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.diagnostics import monte_carlo_errors, quantiles
from malariafit.inference.sampler.samples import Sample, spread_over
from malariafit.inference.series.observed import SeriesDraws
from malariafit.solvers.arrays import Arrays

SOLVED_DRAWS = 4096
PRIOR_DRAWS = 2048
FINE_DRAWS = 96


class Fit:
    """A problem with its draws."""

    def __init__(self, problem: Problem, sample: Sample) -> None:
        self.problem, self.sample, self.inputs = problem, sample, problem.inputs
        self.posterior = problem.posterior(sample.diagnostics["stride"])
        self.values = problem.prior.values(sample.flat)

    @cached_property
    def quantities(self) -> Arrays:
        return self.problem.quantities_of(self.sample)

    @cached_property
    def r0(self) -> np.ndarray:
        return self.by_year("r0")

    def by_year(self, name: str) -> np.ndarray:
        """One of the yearly `quantities`, as (draws, years)."""
        return np.column_stack([self.quantities[f"{name}_{year}"] for year in self.inputs.years])

    @cached_property
    def yearly(self) -> Arrays:
        """Every result that has a value in each year, as (draws, years)."""
        problem = self.problem
        by_name: Arrays = {}
        for name in dict.fromkeys(["r0", problem.walk]):
            by_name |= {name: self.by_year(name), f"{name}_squared": self.by_year(name) ** 2}
        by_name |= {"reporting": self.reporting} | self.yearly_of_series
        by_name |= {problem.place.scale: problem.scale_by_year(self.values)}
        return self.observables | {"all_episodes": self.episodes} | by_name

    @cached_property
    def _fine_over_coarse(self) -> np.ndarray | float:
        """Episodes on the model's finer grid over those on the fit's: (solved draws, years).

        The fine grid is slow, so a few draws are solved on it. A regression on the year's R0 and episodes, the first
        year's R0 and the assumptions carries their ratio to the rest.
        """
        if (model := self.inputs.model.refined()) is self.inputs.model:
            return 1.0
        assert model.fitting
        onset, scores = model.fitting.onset, self.solved_scores
        few = spread_over(np.arange(len(scores)), FINE_DRAWS)
        fine = Problem(self.inputs.model_copy(update={"model": model}))
        run = fine.run(fine.prior.values(scores[few]), self.posterior.step_factor)
        log_ratios = np.log(run.flows[onset] / self.run.flows[onset][few])
        log_r0, log_episodes = np.log(spread_over(self.r0, len(scores))), np.log(self.run.flows[onset])
        lasting = np.column_stack([np.ones(len(scores)), log_r0[:, 0], self.assumed_scores(scores)])
        regressed = np.empty(log_episodes.shape)
        for year in range(len(self.inputs.years)):
            terms = np.column_stack([lasting, log_r0[:, year], log_r0[:, year] ** 2, log_episodes[:, year]])
            regressed[:, year] = terms @ np.linalg.lstsq(terms[few], log_ratios[:, year])[0]
        return np.exp(regressed)

    @cached_property
    def episodes(self) -> np.ndarray:
        """All episodes, reported or not, on the model's finest grid: (solved draws, years)."""
        assert self.inputs.model.fitting
        return self.run.flows[self.inputs.model.fitting.onset] * self._fine_over_coarse

    @cached_property
    def observables(self) -> Arrays:
        """The model's observables, as (solved draws, years). One for the episodes agrees with `episodes`."""
        assert self.inputs.model.fitting
        onset = self.inputs.model.fitting.onset
        coarse = self.run.observables
        return coarse | ({onset: coarse[onset] * self._fine_over_coarse} if onset in coarse else {})

    def draws_for(self, measure: str) -> SeriesDraws:
        """What one series needs to sum itself up."""
        return SeriesDraws(self.prediction.expected[measure], self.episodes, self.random)

    @cached_property
    def yearly_of_series(self) -> Arrays:
        """The yearly results that the series add, as (solved draws, years)."""
        return {
            name: draws
            for measure, series in self.problem.series.items()
            for name, draws in series.yearly(self.draws_for(measure)).items()
        }

    @cached_property
    def reporting(self) -> np.ndarray:
        """Cases counted for each episode, as (solved draws, years): a series' own, or else the share reported."""
        if "reporting" in self.yearly_of_series:
            return self.yearly_of_series["reporting"]
        shares = self.problem.reporting_by_year(self.problem.prior.values(self.solved_scores))
        if "reporting" in self.problem.prior.free:
            shares = shares / self._fine_over_coarse
        return np.broadcast_to(shares, self.episodes.shape)

    def assumed_scores(self, scores: np.ndarray) -> np.ndarray:
        """The scores of the assumptions, `Problem.assumed`."""
        return scores[:, [self.problem.prior.names.index(name) for name in self.problem.assumed]]

    def random(self, *purpose: object) -> np.random.Generator:
        return generator(self.inputs.analysis.seed, self.inputs.analysis.place, *purpose)

    @cached_property
    def solved_scores(self) -> np.ndarray:
        """The draws behind `run`, `prediction` and `replicates`."""
        return spread_over(self.sample.flat, SOLVED_DRAWS)

    @cached_property
    def run(self) -> PlaceRun:
        return self.problem.run(self.problem.prior.values(self.solved_scores), self.posterior.step_factor)

    @cached_property
    def prediction(self) -> Prediction:
        return self.problem.observe(self.problem.prior.values(self.solved_scores), self.run)

    @cached_property
    def replicates(self) -> Arrays:
        return self.posterior.replicate(self.prediction, self.random("replicates"))

    def prior_r0(self, year: int) -> np.ndarray:
        """Draws of that year's R0 from the prior alone. A row has the same parameters in every year."""
        problem, column = self.problem, [self.inputs.years.index(year)]
        values = problem.prior.values(problem.prior.draw(PRIOR_DRAWS, self.random("prior")))
        return problem.place.r0_under_control(values, problem.walk_by_year(values)[:, column], column)[:, 0]

    def describe(self, draws: np.ndarray) -> dict[str, Any]:
        errors = monte_carlo_errors(draws.reshape(self.sample.scores.shape[:3]))
        return quantiles(draws) | {"mean": draws.mean(), "sd": draws.std(), "monte_carlo_error": errors}
