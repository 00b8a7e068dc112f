"""A problem with its draws, and all that follows from them draw by draw."""

from functools import cached_property
from typing import Any

import numpy as np

from malariafit.base.parallel import generator
from malariafit.dynamics.contract import PlaceRun
from malariafit.inference.analysis import CASES
from malariafit.inference.clinic_counts import ClinicCounts
from malariafit.inference.diagnostics import monte_carlo_errors, quantiles
from malariafit.inference.posterior import Prediction
from malariafit.inference.problem import Problem
from malariafit.inference.samples import Sample, spread_over
from malariafit.solvers.arrays import Arrays

SOLVED_DRAWS = 4096
PRIOR_DRAWS = 6000
FINE_DRAWS = 96


class Fit:
    """A problem with its draws."""

    def __init__(self, problem: Problem, sample: Sample) -> None:
        self.problem, self.sample, self.inputs = problem, sample, problem.inputs
        self.posterior = problem.posterior(sample.diagnostics["stride"])
        self.values = problem.prior.values(sample.flat)

    @cached_property
    def quantities(self) -> Arrays:
        return self.problem.quantities(self.sample.flat)

    @cached_property
    def r0(self) -> np.ndarray:
        return self.by_year("r0")

    def by_year(self, name: str) -> np.ndarray:
        """(draws, years) of one of the yearly `quantities`."""
        return np.column_stack([self.quantities[f"{name}_{year}"] for year in self.inputs.years])

    @cached_property
    def yearly(self) -> Arrays:
        """Every result that has a value in each year, as (draws, years)."""
        problem = self.problem
        found: Arrays = {}
        for name in dict.fromkeys(["r0", problem.walk]):
            found |= {name: self.by_year(name), f"{name}_squared": self.by_year(name) ** 2}
        found |= {"reporting": self.reporting}
        if self.inputs.analysis.from_clinics:
            found |= {"case_ratio": self.reporting}
        found |= {problem.place.scale: problem.scale_by_year(self.values)}
        return self.observables | {"all_episodes": self.episodes} | found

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
        found = np.empty(log_episodes.shape)
        for year in range(len(self.inputs.years)):
            terms = np.column_stack([lasting, log_r0[:, year], log_r0[:, year] ** 2, log_episodes[:, year]])
            found[:, year] = terms @ np.linalg.lstsq(terms[few], log_ratios[:, year])[0]
        return np.exp(found)

    @cached_property
    def episodes(self) -> np.ndarray:
        """(solved draws, years): all episodes, reported or not, on the model's finest grid."""
        assert self.inputs.model.fitting
        return self.run.flows[self.inputs.model.fitting.onset] * self._fine_over_coarse

    @cached_property
    def observables(self) -> Arrays:
        """The model's own, as (solved draws, years). One that stands for the episodes agrees with `episodes`."""
        assert self.inputs.model.fitting
        onset = self.inputs.model.fitting.onset
        found = self.run.observables
        return found | ({onset: found[onset] * self._fine_over_coarse} if onset in found else {})

    @cached_property
    def usual_cases(self) -> np.ndarray:
        """(solved draws, years): what clinics would confirm in each year, but for its own noise or a bad year."""
        counts, expected = self.problem.series[CASES], self.prediction.expected[CASES]
        assert isinstance(counts, ClinicCounts)
        return expected.mean * counts.ratios(expected, self.random("case ratio"))

    @cached_property
    def reporting(self) -> np.ndarray:
        """(solved draws, years): cases for each episode. It is a share, unless the cases are as clinics make them."""
        if self.inputs.analysis.from_clinics:
            cases = self.inputs.values_of(CASES)
            return np.where(np.isnan(cases), self.usual_cases, cases) / self.episodes
        shares = self.problem.reporting_by_year(self.problem.prior.values(self.solved_scores))
        if "reporting" in self.problem.prior.free:
            shares = shares / self._fine_over_coarse
        return np.broadcast_to(shares, self.episodes.shape)

    def assumed_scores(self, scores: np.ndarray) -> np.ndarray:
        """The columns of `Problem.assumed`."""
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

    @cached_property
    def prior_quantities(self) -> Arrays:
        return self.problem.quantities(self.problem.prior.draw(PRIOR_DRAWS, self.random("prior")))

    def describe(self, draws: np.ndarray) -> dict[str, Any]:
        errors = monte_carlo_errors(draws.reshape(self.sample.scores.shape[:3]))
        return quantiles(draws) | {"mean": draws.mean(), "sd": draws.std(), "monte_carlo_error": errors}
