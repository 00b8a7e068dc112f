"""Keeping what DVC knows of a study true: its dvc.yaml, the fingerprints of the code, and dvc.lock."""

import json
import os
import subprocess
import sys
from pathlib import Path

from ruamel.yaml import YAML

from malariafit.base.errors import UserError
from malariafit.base.files import json_bytes, read_bytes, write_files
from malariafit.base.terminal import tell, warn
from malariafit.study import under_dvc
from malariafit.study.dvc_yaml import CODE_STAGE, FINGERPRINTS, PLAN, Pipeline
from malariafit.study.fingerprints import code_fingerprint, fingerprint
from malariafit.study.job import ANALYSES, FORMAT, NUMERICAL_LIBRARIES, Job, versions
from malariafit.study.stages import OPTIONAL, STAGES, Stage
from malariafit.study.upgrading import PIPELINE, is_of_this_release, pipeline_text, stored_pipeline

OFFLINE = {"DVC_NO_ANALYTICS": "1", "CI": "1"}  # under CI, DVC does not look for a newer release of itself


def _fingerprints(root: Path, stage: Stage) -> bytes:
    found = {"code": code_fingerprint(stage.name)} | {name: versions()[name] for name in NUMERICAL_LIBRARIES}
    if stage.consults:
        found[stage.consults] = fingerprint(root, f"{stage.consults}#") or "absent"
    return "".join(f"{name} {value}\n" for name, value in found.items()).encode()


def plan_files(root: Path) -> dict[str, bytes]:
    """The outputs of DVC's first stage. Through them, DVC sees what its other stages' files do not show."""
    files = {f"{FINGERPRINTS}/{name}.txt": _fingerprints(root, stage) for name, stage in STAGES.items()}
    pipeline = Pipeline(root)
    plan = {
        "format": FORMAT,
        "analyses": {name: " ".join(stages) for name, stages in pipeline.stages_of.items()},
        "study": " ".join(stage.name for stage in pipeline.stages if stage.whole_study),
        "headlines": str(Job(root, "").settings(ANALYSES, "headlines") or ""),
    }
    return files | {PLAN: json_bytes(plan)}


def refresh(root: Path) -> bool:
    """Follow a change of the configs or the code. Returns whether dvc.yaml had to change.

    An earlier release's dvc.yaml is left to `malariafit upgrade`.
    """
    if not is_of_this_release(root):
        return False
    for analysis, stages in Pipeline(root).stages_of.items():
        for skipped in set(OPTIONAL).difference(stages):
            Job(root, skipped, analysis).discard()
    files, text = plan_files(root), pipeline_text(root)
    outdated = YAML(typ="safe").load(text) != stored_pipeline(root)
    if outdated:
        files[PIPELINE] = text.encode()
    contents = {root / name: content for name, content in files.items()}
    write_files({path: new for path, new in contents.items() if not path.is_file() or read_bytes(path) != new})
    return outdated


def _dvc(root: Path, *arguments: str) -> str:
    command = [sys.executable, "-m", "dvc", *arguments]
    done = subprocess.run(
        command, cwd=root, env=os.environ | OFFLINE, capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        raise UserError(done.stderr.strip())
    return done.stdout


def record(root: Path, jobs: list[Job]) -> None:
    """Tell DVC that these jobs are up to date, so that it caches their draws and does not run them again."""
    folder = root.resolve()
    in_dvc = any((each / ".dvc").is_dir() for each in (folder, *folder.parents))
    if not in_dvc or under_dvc.called_by_dvc() or not is_of_this_release(root):
        return
    try:
        changed = list(json.loads(_dvc(root, "status", "--json", PIPELINE)))
        done = [name for name in changed if name in {CODE_STAGE, *map(str, jobs)}]
        if done:
            tell("Recording the results in DVC")
            targets = [PIPELINE] if done == changed else done  # DVC writes its whole lock file again for each
            _dvc(root, "commit", "--force", *targets)
    except UserError as error:
        warn(f"DVC could not record this run, so `dvc repro` will repeat it. DVC says: {error}")
