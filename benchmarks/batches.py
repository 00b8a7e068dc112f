"""Studies for the benchmarks of many places."""

import shutil
from pathlib import Path

from measuring import ROOT, Result

from malariafit.base.files import json_bytes, write_files
from malariafit.base.settings import read_yaml
from malariafit.study.batch_config import BATCHES

BRIEF = {"sampling": {"walkers": 48, "most_steps": 32, "starts": 2}}  # too short to converge


def make_study(folder: Path, **batches: Result) -> None:
    """A copy of the shipped study, in which each batch is `regions` with some changes."""
    for part in ("configs", "data"):
        shutil.copytree(ROOT / part, folder / part, dirs_exist_ok=True)
    regions = read_yaml(ROOT / BATCHES)["batches"]["regions"]
    entries = {name: regions | changes for name, changes in batches.items()}
    write_files({folder / BATCHES: json_bytes({"format": 1, "batches": entries})})  # JSON is YAML
