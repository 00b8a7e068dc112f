"""What a batch does with its places' stored fits together: learn what they share, and add them up."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from malariafit.base.parallel import generator
from malariafit.inference.pooling.adding_up import ADDED, EPISODES, Totals, coupled
from malariafit.inference.pooling.borrowing import POOLED_DRAWS
from malariafit.inference.pooling.sharing import JointScores, Sharing
from malariafit.inference.pooling.site import Site
from malariafit.report.page.result import Result
from malariafit.study.job import Job
from malariafit.study.stored.stored_arrays import arrays_bytes, stored_arrays


class Pool:
    """The pooling of a batch's places.

    `folders` hold the places' own fits, by place. With `shared` false, the places teach each other nothing.
    """

    def __init__(self, job: Job, folders: Mapping[str, str], shared: bool = True) -> None:
        self.job, self.places = job, sorted(folders)
        stored = [job.read_json(f"outputs/{folders[place]}/evidence.json") for place in self.places]
        self.evidence = [Site(*(np.array(x[key], float) for key in ("precision", "pull", "slope"))) for x in stored]
        self.sharing = None
        if shared and stored:
            # Testing and reporting change everywhere at once, so counts without surveys may all mislead alike.
            # Between them, such places count as one.
            doubtful = [each["rests_on_reporting"] for each in stored]
            weights = [1 / sum(doubtful) if in_doubt else 1 for in_doubt in doubtful]
            teaching = [evidence.weighted(weight) for evidence, weight in zip(self.evidence, weights, strict=True)]
            self.sharing = Sharing(teaching, stored[0]["kinds"], self._random("sharing"))

    def _random(self, purpose: str) -> np.random.Generator:
        return generator(self.job.seed or 0, purpose)

    @property
    def cautions(self) -> list[str]:
        if not self.sharing or self.sharing.converged:
            return []
        return [
            f"The pooling has NOT CONVERGED (R-hat {self.sharing.r_hat:.3f}). The places may form groups that have "
            "little in common. Give each group a batch of its own, or set `pool: false`."
        ]

    def cavity_bytes(self, place: str) -> bytes:
        assert self.sharing
        return arrays_bytes(asdict(self.sharing.cavity(self.places.index(place))))

    def totals(self, results: Mapping[str, Result], folders: Mapping[str, str]) -> Totals:
        """The totals of the places in `results`, whose draws are in `folders`."""
        totals = Totals(_common_years([result.inputs.years for result in results.values()]))
        if not totals.years:
            return totals
        random = self._random("totals")
        joint = JointScores(self.sharing, self.evidence[0].slope.shape[1], POOLED_DRAWS, random)
        for place, result in sorted(results.items()):
            index, draws = self.places.index(place), stored_arrays(self.job, f"outputs/{folders[place]}/draws.npz")
            columns = [result.inputs.years.index(year) for year in totals.years]
            names = [name for name in ADDED if name in draws and (name != EPISODES or result.episodes)]
            joint_scores = joint.of(index, self.evidence[index])
            yearly = {name: coupled(draws[name][:, columns], draws["scores"], joint_scores, random) for name in names}
            totals.add(place, yearly, None if result.nominal else np.array(result.inputs.population)[columns])
        return totals


def _common_years(each: Sequence[Sequence[int]]) -> list[int]:
    return sorted(set(each[0]).intersection(*each)) if each else []
