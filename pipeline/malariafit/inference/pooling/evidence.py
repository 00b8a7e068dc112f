"""A place's evidence: draws of its traits under its own fit. Pooling needs nothing else of it, and solves nothing."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from malariafit.inference.posterior import Prediction
from malariafit.inference.problem import Problem
from malariafit.inference.series.clinic_counts import RESPONSE
from malariafit.inference.series.surveys import SURVEYED
from malariafit.inference.traits import USUAL_BETWEEN, Trait

EVIDENCE_DRAWS = 1024


class PlaceTraits:
    """The traits of one problem, and their values for any of its scores."""

    def __init__(self, problem: Problem) -> None:
        self.problem, prior = problem, problem.prior
        walk, of_scores = prior.maps["r0"], {}  # by column
        priors = {"level": (walk.centre, walk.spread)}
        if walk.drift:
            priors["drift"] = walk.drift.mean, walk.drift.spread
        for column, kind in walk.kinds.items():
            centre, spread = priors.get(kind, (0.0, 1.0))  # a step is taken as its score
            of_scores[column] = Trait(prior.names[column], kind, centre, spread, USUAL_BETWEEN * spread)
        for key in sorted({"reporting", RESPONSE} & prior.free.keys()):
            of_scores[prior.columns[key].start] = Trait(key, key, 0.0, 1.0, USUAL_BETWEEN, apart=1.0)
        self._of_scores = of_scores
        self._of_series = [(measure, each) for measure, series in problem.series.items() for each in series.traits()]
        self.traits = [*of_scores.values(), *(trait for _, each in self._of_series for trait in each.traits)]

    def values(self, scores: np.ndarray, prediction: Prediction) -> np.ndarray:
        """(draws, traits)."""
        columns = [trait.centre + trait.spread * scores[:, column] for column, trait in self._of_scores.items()]
        with np.errstate(all="ignore"):
            columns += [each.values(prediction.expected[measure]) for measure, each in self._of_series]
        return np.column_stack(columns)

    def draws(self, scores: np.ndarray, prediction: Prediction) -> "TraitDraws":
        prevalence = prediction.observables.get(SURVEYED, np.empty((len(scores), 0)))
        assumed = scores[:, [self.problem.prior.names.index(name) for name in self.problem.assumed]]
        return TraitDraws(self.traits, self.values(scores, prediction), assumed, prevalence)


@dataclass(frozen=True)
class TraitDraws:
    """Each array has a row for each draw."""

    traits: list[Trait]
    values: np.ndarray  # (draws, traits)
    assumed: np.ndarray  # the scores of the assumptions, which are the same in every place
    prevalence: np.ndarray  # (draws, years), with no columns if the model has none

    def rows(self, rows: np.ndarray) -> Self:
        return type(self)(self.traits, self.values[rows], self.assumed[rows], self.prevalence[rows])

    @cached_property
    def slopes(self) -> np.ndarray:
        """(assumed, traits): how each trait moves with the assumptions, while prevalence stays as it is.

        Places are compared with that part taken off. Many places then cannot average an assumption away.
        """
        held = np.empty((len(self.values), 0))
        if years := self.prevalence.shape[1]:
            logits = special.logit(self.prevalence[:, [0, years // 2, -1]].clip(1e-6, 1 - 1e-6))
            held = np.column_stack([logits, logits[:, 1] ** 2])
        regressors = np.column_stack([self.assumed, np.ones(len(held)), held])
        return np.linalg.lstsq(regressors, self.values)[0][: self.assumed.shape[1]]


@dataclass(frozen=True)
class Evidence:
    draws: TraitDraws
    slopes: np.ndarray  # those of all its draws, of which `draws` may be a few
    rests_on_reporting: bool = False  # whether it has only counts, whose reporting may change
