"""What a batch does with its places' stored fits together: learn what they share, and add them up."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from malariafit.base.cores import worker_count
from malariafit.base.parallel import generator
from malariafit.base.records import Rows
from malariafit.inference.pooling.adding_up import ADDED, EPISODES, Totals, coupled
from malariafit.inference.pooling.borrowing import POOLED_DRAWS
from malariafit.inference.pooling.joint_surveys import JointSurvey, SurveyTerms
from malariafit.inference.pooling.sharing import Sharing, hierarchy_of, sample_sharing, shared_traits
from malariafit.inference.sampler.diagnostics import quantiles
from malariafit.report.page.result import Result
from malariafit.study.job import Job
from malariafit.study.stored.stored_arrays import stored_arrays
from malariafit.study.stored.stored_pooling import PLACE_DRAWS, cavity_bytes, stored_evidence


class Pool:
    """The pooling of a batch's places.

    `folders` hold the places' own fits, by place. In `one_health_system`, their reporting is tied too. The rows of the
    `surveys` are the places in alphabetical order. The common values have the prior of the place `centred_on`, or else
    the mean of the places' priors.
    """

    def __init__(
        self,
        job: Job,
        folders: Mapping[str, str],
        one_health_system: bool = False,
        surveys: SurveyTerms | None = None,
        centred_on: str | None = None,
    ) -> None:
        self.places = sorted(folders)
        evidence = [stored_evidence(job, folders[place]) for place in self.places]
        shared = shared_traits([evidence[self.places.index(centred_on)]] if centred_on else evidence, one_health_system)
        self.is_tied = any(trait.of_reporting for trait in shared)
        self._has_surveys = bool(surveys and len(surveys.logits)) or not all(x.rests_on_reporting for x in evidence)
        self._random = generator(job.seed or 0, "sharing")
        # The time goes into large array operations, which free Python's lock, so threads do and nothing is copied.
        with threadpool_limits(1), ThreadPoolExecutor(worker_count(job.cores)) as threads:
            self.sharing = sample_sharing(hierarchy_of(evidence, shared, surveys), self._random, threads.map)

    @cached_property
    def level_is_surveyed(self) -> bool:
        """Whether surveys set the level of every place, through the reporting that they share."""
        return self.is_tied and self._has_surveys

    @property
    def cautions(self) -> list[str]:
        if self.sharing.converged:
            return []
        return [
            f"The pooling has NOT CONVERGED (R-hat {self.sharing.diagnostics['r_hat_max']:.3f}). The places may form "
            "groups that have little in common. Give each group a batch of its own, or set `pool: false`."
        ]

    def beside_their_fit(self, surveys: Sequence[JointSurvey]) -> Rows:
        """Each survey of several places, with the quantiles of what it measures."""
        means = self.sharing.hierarchy.survey_means(self.sharing.kept, self._random) if surveys else np.empty((0, 0))
        return [
            {"group": group, "year": row.year, "test": row.test, "found": row.value} | quantiles(draws)
            for (group, row, *_), draws in zip(surveys, means.T, strict=True)
        ]

    def cavities(self) -> Iterator[tuple[str, bytes]]:
        """Each place, with the file of its cavity."""
        for place, cavity in zip(self.places, self.sharing.hierarchy.cavities(self.sharing.kept), strict=True):
            yield place, cavity_bytes(replace(cavity, level_is_surveyed=self.level_is_surveyed))


def totals_of(job: Job, results: Mapping[str, Result], folders: Mapping[str, str], sharing: Sharing | None) -> Totals:
    """The totals of the places in `results`, whose draws are in `folders`. A row has one set of all that they share."""
    totals = Totals(_common_years([result.inputs.years for result in results.values()]))
    if not totals.years:
        return totals
    random = generator(job.seed or 0, "totals")
    joint = random.standard_normal((POOLED_DRAWS, len(next(iter(results.values())).summary.assumed_parameters)))
    if sharing:
        joint = np.hstack([random.choice(sharing.hierarchy.states(sharing.kept).commons, POOLED_DRAWS), joint])
    for place, result in sorted(results.items()):
        draws = stored_arrays(job, f"outputs/{folders[place]}/{PLACE_DRAWS}")
        columns = [result.inputs.years.index(year) for year in totals.years]
        names = [name for name in ADDED if name in draws and (name != EPISODES or result.episodes)]
        yearly = {name: coupled(draws[name][:, columns], draws["scores"], joint, random) for name in names}
        totals.add(place, yearly, None if result.nominal else np.array(result.inputs.population)[columns])
    return totals


def _common_years(each: Sequence[Sequence[int]]) -> list[int]:
    return sorted(set(each[0]).intersection(*each)) if each else []
