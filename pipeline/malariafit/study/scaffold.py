"""dvc.yaml and the ignore rules, as they follow from the declared stages."""

import os
from pathlib import Path

from malariafit.base.files import read_bytes, write_files
from malariafit.base.git import git
from malariafit.study.job import ANALYSES
from malariafit.study.stages import STAGES, STEPS, Stage

KEEP = "keep"  # the DVC stage that holds each analysis's files
HEADER = f"""\
# Written by `malariafit upgrade`, which keeps any stages that you add.
# Each step runs its stages for every analysis, on all cores. DVC always calls it, and it reruns only what the records
# in outputs/provenance show to be out of date. `{KEEP}` then hands each analysis's files to DVC.
# Outputs persist, so that a stage that fails leaves the earlier ones whole.
vars:
  - {ANALYSES}:analyses

stages:
"""
IN_GIT, CACHED = "{cache: false, persist: true}", "{persist: true}"
METRICS, PLOT = "metrics.json", "r0.csv"
OUTPUT_RULES = "outputs/.gitignore"
IGNORE_RULES = {  # the lines that each file must have
    OUTPUT_RULES: [f"{'/' if x.whole_study else '/*/**/'}{name}" for x in STAGES.values() for name in x.cached],
    ".gitignore": ["*.partial", "~$*", ".~lock*", "/dvc_plots/", "/simulations/"],
    ".dvcignore": ["*.partial", "~$*", ".~lock*"],
    ".gitattributes": ["* text=auto eol=lf"],
}


def _listing(key: str, entries: list[str], indent: int = 4) -> list[str]:
    return [f"{' ' * indent}{key}:", *(f"{' ' * indent}  - {entry}" for entry in entries)]


def _records(stage: Stage) -> str:
    return f"outputs/provenance/{stage.name}{'.json' if stage.whole_study else ''}"


def _files(stages: list[Stage], folder: str) -> list[str]:
    return [
        f"{folder}/{name}: {CACHED if name in stage.cached else IN_GIT}"
        for stage in stages
        for name in (*stage.writes, *stage.cached)
        if name not in (METRICS, PLOT)
    ]


def _step(step: str, stages: list[Stage]) -> list[str]:
    own = [stage for stage in stages if stage.step == step]
    needed = [_records(other) for other in stages if other.step != step and any(x.needs(other) for x in own)]
    outputs = [f"{_records(stage)}: {IN_GIT}" for stage in own] + _files([x for x in own if x.whole_study], "outputs")
    return [
        f"  {step}:",
        f"    cmd: malariafit step {step}",
        "    always_changed: true",
        *_listing("deps", needed or ["data"]),
        *([] if needed else _listing("params", [f"{ANALYSES}:"])),
        *_listing("outs", outputs),
        "",
    ]


def _keep(stages: list[Stage]) -> list[str]:
    folder = "outputs/${key}"
    plot = IN_GIT.replace("}", ", x: year, y: median, y_label: median R0}")
    return [
        f"  {KEEP}:",
        "    foreach: ${analyses}",
        "    do:",
        f"      cmd: malariafit step {KEEP}",
        *_listing("deps", [_records(stage) + "/${key}.json" for stage in stages], 6),
        *_listing("outs", _files(stages, folder), 6),
        *_listing("metrics", [f"{folder}/{METRICS}: {IN_GIT}"], 6),
        *_listing("plots", [f"{folder}/{PLOT}: {plot}"], 6),
    ]


def pipeline_text(root: Path) -> str:
    """The dvc.yaml of the study in `root`."""
    stages = [stage for stage in STAGES.values() if stage.applies(root)]
    lines = [line for step in STEPS for line in _step(step, stages)] + _keep([x for x in stages if not x.whole_study])
    return HEADER + "\n".join(lines) + "\n"


def with_rules(root: Path, name: str) -> bytes:
    """The file, after the rules that it lacks. A later line overrides an earlier one, so the user's own stand."""
    content = read_bytes(root / name) if (root / name).exists() else b""
    missing = [rule for rule in map(str.encode, IGNORE_RULES[name]) if rule not in content.splitlines()]
    return b"".join(rule + b"\n" for rule in missing) + content


def cached_files_in_git(root: Path) -> list[str]:
    """The draws and figures that git tracks, though it should not."""
    top = os.fsdecode(git("rev-parse", "--show-prefix", folder=root) or b"").strip()
    patterns = [f"--exclude=/{top}outputs{rule}" for rule in IGNORE_RULES[OUTPUT_RULES]]
    listing = git("ls-files", "-z", "--cached", "--ignored", *patterns, folder=root) or b""
    return [os.fsdecode(name) for name in listing.split(b"\0") if name]


def keep_draws_out_of_git(root: Path) -> None:
    """DVC refuses to cache a file that git tracks, and only DVC would otherwise tell git to ignore them."""
    path, content = root / OUTPUT_RULES, with_rules(root, OUTPUT_RULES)
    if not path.exists() or read_bytes(path) != content:
        write_files({path: content})
