"""Keeping a study's dvc.yaml, and the fingerprints of the code, true to its configs."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from malariafit.base.files import digest, json_bytes, read_bytes, write_files
from malariafit.study.dvc import under_dvc
from malariafit.study.dvc.dvc_files import PIPELINE, is_of_this_release, stored_pipeline
from malariafit.study.dvc.dvc_yaml import FINGERPRINTS, PLAN, Pipeline
from malariafit.study.dvc.scaffold import keep_draws_out_of_git
from malariafit.study.dvc.upgrading import pipeline_text
from malariafit.study.fingerprints import code_fingerprint, fingerprint
from malariafit.study.job import ANALYSES, FORMAT, NUMERICAL_LIBRARIES, Job, versions
from malariafit.study.month_sources import setting_of, source_of
from malariafit.study.plan import job_of
from malariafit.study.stages import OPTIONAL, STAGES, stages_in
from malariafit.study.stages.declaring import Scope, Stage


def _fingerprints(pipeline: Pipeline, stage: Stage) -> bytes:
    root, config = pipeline.root, Job(pipeline.root, "")
    hashes = {"code": code_fingerprint(stage.name)} | {name: versions()[name] for name in NUMERICAL_LIBRARIES}
    for settings in filter(None, (stage.config, stage.consults)):
        hashes[settings] = fingerprint(root, settings if "#" in settings else f"{settings}#") or "absent"
    if stage.scope is Scope.ENTRY:  # its entries are in two files, and DVC's one list of parameters cannot name both
        used = {
            name: (source_of(config, name), setting_of(config, name, "seed")) for name in pipeline.entries_with(stage)
        }
        hashes["entries"] = digest(json_bytes(used))
    return "".join(f"{name} {value}\n" for name, value in hashes.items()).encode()


def plan_files(root: Path) -> dict[str, bytes]:
    """The outputs of DVC's first stage. Through them, DVC sees what its other stages' files do not show."""
    pipeline = Pipeline(root)
    stages = stages_in(Scope.ANALYSIS, Scope.STUDY, *([Scope.BATCH] if pipeline.batches else []))
    stages += [stage for stage in pipeline.stages if stage.scope is Scope.ENTRY]
    files = {f"{FINGERPRINTS}/{stage.name}.txt": _fingerprints(pipeline, stage) for stage in stages}
    plan = {
        "format": FORMAT,
        "analyses": {
            name: " ".join(stages) for name, stages in pipeline.stages_of.items() if name in pipeline.analyses
        },
        "study": " ".join(stage.name for stage in pipeline.stages if stage.scope is Scope.STUDY),
        "headlines": str(Job(root, "").settings(ANALYSES, "headlines") or ""),
    }
    return files | {PLAN: json_bytes(plan)}


def _without_parameters(pipeline: Any) -> Any:
    """The stages without their `params`.

    Whichever stage lists a setting, the fingerprints tell each stage of its changes.
    """
    if not isinstance(pipeline, dict):
        return pipeline
    return {key: _without_parameters(part) for key, part in pipeline.items() if key != "params"}


def refresh(root: Path) -> bool:
    """Follow a change of the configs or the code. Returns whether dvc.yaml had to change.

    An earlier release's dvc.yaml is left to `malariafit upgrade`. So is one that differs only in its parameters, if
    DVC is in the middle of running it.
    """
    if not is_of_this_release(root):
        return False
    for name, stages in Pipeline(root).stages_of.items():
        for unused in set(OPTIONAL).difference(stages):
            job_of(root, STAGES[unused], name).discard()
    keep_draws_out_of_git(root)
    files, text = plan_files(root), pipeline_text(root)
    wanted, stored = YAML(typ="safe").load(text), stored_pipeline(root)
    serves = under_dvc.called_by_dvc() and _without_parameters(wanted) == _without_parameters(stored)
    outdated = wanted != stored and not serves
    if outdated:
        files[PIPELINE] = text.encode()
    contents = {root / name: content for name, content in files.items()}
    write_files({path: new for path, new in contents.items() if not path.is_file() or read_bytes(path) != new})
    return outdated
