"""The files by which a batch's places and its pooling talk: each place's evidence, its cavity and its draws."""

import json
import posixpath
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np

from malariafit.inference.fit import Fit
from malariafit.inference.pooling.adding_up import KEPT_BY_YEAR
from malariafit.inference.pooling.borrowing import POOLED_DRAWS
from malariafit.inference.pooling.cavity import Cavity
from malariafit.inference.pooling.evidence import Evidence, TraitDraws
from malariafit.inference.sampler.samples import Sample
from malariafit.inference.traits import Trait
from malariafit.study.job import Job, Outputs
from malariafit.study.stages import CAVITY, SUMMARY
from malariafit.study.stored.earlier_cavity import scores_under
from malariafit.study.stored.stored_arrays import arrays_bytes, stored_arrays
from malariafit.study.stored.stored_fit import stored_fit

PLACE_DRAWS = "draws.npz"


def _listed(traits: Iterable[Trait]) -> list[dict[str, Any]]:
    return [trait._asdict() for trait in traits]


def evidence_files(evidence: Evidence) -> Outputs:
    draws = evidence.draws
    arrays = {"values": draws.values, "assumed": draws.assumed, "prevalence": draws.prevalence}
    return {
        "evidence.json": {"traits": _listed(draws.traits), "rests_on_reporting": evidence.rests_on_reporting},
        "evidence.npz": arrays_bytes(
            {name: x.astype(np.float32) for name, x in arrays.items()} | {"slopes": evidence.slopes}
        ),
    }


def stored_evidence(job: Job, folder: str) -> Evidence:
    about = job.read_json(f"outputs/{folder}/evidence.json")
    arrays = stored_arrays(job, f"outputs/{folder}/evidence.npz")
    slopes, traits = arrays.pop("slopes"), [Trait(**trait) for trait in about["traits"]]
    return Evidence(TraitDraws(traits, **arrays), slopes, about["rests_on_reporting"])


def cavity_bytes(cavity: Cavity) -> bytes:
    arrays = {field.name: getattr(cavity, field.name) for field in fields(cavity)}
    return arrays_bytes(arrays | {"shared": json.dumps(_listed(cavity.shared))})


def stored_cavity(job: Job) -> Cavity:
    arrays: dict[str, Any] = stored_arrays(job, job.output(CAVITY))
    shared = [Trait(**trait) for trait in json.loads(str(arrays["shared"]))]
    return Cavity(**arrays | {"shared": shared, "level_is_surveyed": bool(arrays["level_is_surveyed"])})


def draws_bytes(fit: Fit, commons: np.ndarray) -> bytes:
    """The yearly results and every score, and as `scores` all that ties a draw to other places' draws."""
    yearly = {name: fit.yearly[name].astype(np.float32) for name in KEPT_BY_YEAR if name in fit.yearly}
    ties = np.hstack([commons, fit.assumed_scores(fit.sample.flat)]).astype(np.float32)
    return arrays_bytes(yearly | {"years": fit.inputs.years, "scores": ties, "all_scores": fit.sample.scores})


def stored_pooled_fit(job: Job, folder: str = "") -> Fit:
    """The pooled fit in this folder, or in the job's. The place's own is in the folder above."""
    folder = folder or job.analysis
    own = stored_fit(job, posixpath.dirname(folder))
    diagnostics = own.sample.diagnostics | job.read_json(f"outputs/{folder}/{SUMMARY}")["diagnostics"]
    scores = stored_arrays(job, f"outputs/{folder}/{PLACE_DRAWS}").get("all_scores")
    if scores is None:
        scores = scores_under(stored_arrays(job, f"outputs/{folder}/{CAVITY}"), own, POOLED_DRAWS)[None, None]
    return Fit(own.problem, Sample(scores, diagnostics))
