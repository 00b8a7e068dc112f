"""What a user waits for, beside the last release. It takes all cores, so run it on an idle machine.

Each version runs its own shipped configs in a new study. The release's `dvc repro` does the work of its
`malariafit run` and a little more, so its `run` stands for both.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from measuring import BRIEF, MALARIAFIT, ROOT, Result, place_by_stage, timed_command, write_config

from malariafit.base.files import cache_folder
from malariafit.base.settings import read_yaml
from malariafit.base.terminal import tell
from malariafit.study.batch_config import BATCHES
from malariafit.study.batch_places import BatchPlaces
from malariafit.study.job import ANALYSES
from malariafit.study.running import Timings

LIBRARIES = ("dvc",)
RELEASE = "0b8b698"
ANALYSIS, QUICK_ANALYSIS, BATCH = "ghana_surveys", "accra", "region_surveys"
PLACES = 2  # that are timed, beyond the first
TURNS = 3  # of `dvc repro` with nothing to do, which a moment's noise would sway
RUN, REPRO = [*MALARIAFIT, "run"], [sys.executable, "-m", "dvc", "repro"]


def plain_yaml(path: Path) -> Result:
    return json.loads(json.dumps(read_yaml(path)))


@dataclass(frozen=True)
class Version:
    tree: Path
    scratch: Path
    quick: bool

    def run(self, command: list[str], study: Path, check: bool = True) -> Result:
        """Also counts the kernels that it compiled, which should be none once warm."""

        def kernels() -> set[Path]:
            return {*cache_folder().rglob("*.nbc"), *(self.tree / "pipeline").rglob("*.nbc")}

        environment = {name: value for name, value in os.environ.items() if name != "MALARIAFIT_CORES"} | {
            "PYTHONPATH": str(self.tree / "pipeline"),
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        }
        before = kernels()
        return timed_command(command, study, environment, check) | {"compiled": len(kernels() - before)}

    def study(self, name: str, brief: bool = False) -> Path:
        """A new study with this version's configs and data. A quick trial keeps one small analysis."""
        folder = self.scratch / name
        self.scratch.mkdir(exist_ok=True)
        self.run([*MALARIAFIT, "init", str(folder)], self.scratch)
        if brief or self.quick:
            config = plain_yaml(folder / ANALYSES)
            config["defaults"]["sampling"] = BRIEF
            if self.quick:
                skipped = {"skip": ["alternatives", "backtest", "outside", "addition"]}
                config["analyses"] = {QUICK_ANALYSIS: config["analyses"][QUICK_ANALYSIS] | skipped}
            write_config(folder / ANALYSES, config)
            self.run([*MALARIAFIT, "upgrade"], folder)
        return folder

    def warm(self) -> None:
        """Run the whole study briefly, which compiles every kernel. Its fits need not converge."""
        study = self.study("warm", brief=True)
        self.run(RUN, study, check=False)
        if not (study / "outputs" / "report.html").is_file():
            raise RuntimeError(f"The warm-up of {self.tree} stopped before its report, so kernels may be uncompiled.")

    def with_nothing_to_do(self, study: Path) -> Result:
        """The middle one of several turns."""
        runs = [self.run(REPRO, study) for _ in range(1 if self.quick else TURNS)]
        runs.sort(key=lambda run: run["wall_seconds"])
        return runs[len(runs) // 2] | {"all_wall_seconds": [run["wall_seconds"] for run in runs]}

    def one_place(self) -> Result:
        """What each further place adds to a batch on one core, without pooling. That leaves out the start-up."""
        study, places = self.study("batch"), BatchPlaces(ROOT, BATCH).places
        shipped, more = plain_yaml(study / BATCHES)["batches"][BATCH], 1 if self.quick else PLACES
        entry = {key: value for key, value in shipped.items() if key not in ("pool", "whole")}
        batches = {"one": entry | {"places": places[:1]}, "more": entry | {"places": places[: 1 + more]}}
        write_config(study / BATCHES, {"batches": batches})
        must_converge = not self.quick
        one, several = (self.run([*RUN, name, "--cores", "1"], study, must_converge) for name in batches)
        seconds = {key: (several[key] - one[key]) / more for key in ("wall_seconds", "cpu_seconds")}
        return seconds | {"compiled": one["compiled"] + several["compiled"], "places": more}


def by_stage(study: Path, times: Result) -> Result:
    """The times with each stage's share of the CPU, from the timings that today's runner keeps."""
    stages: Counter[str] = Counter()
    for job, seconds in Timings(study).seconds.items():
        stages[job.partition("@")[0]] += seconds / times["cpu_seconds"]
    stages["start-up and DVC"] = 1 - sum(stages.values())
    return times | {"stages": dict(stages.most_common())}


def measure(quick: bool) -> Result:
    found: Result = {"release": RELEASE, "analysis": QUICK_ANALYSIS if quick else ANALYSIS, "released": {}, "today": {}}

    def note(version: str, key: str, times: Result) -> None:
        found[version][key] = times
        tell(f"{version}, {key}: {times['wall_seconds']:.1f} s, and {times['cpu_seconds']:.1f} s of CPU")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "tree", filter="data")
        released, today = Version(folder / "tree", folder / "released", quick), Version(ROOT, folder / "today", quick)
        tell("Compiling the kernels of both versions")
        with ThreadPoolExecutor() as threads:
            list(threads.map(Version.warm, (released, today)))

        note("released", "place", released.one_place())
        note("today", "place", today.one_place() | {"stages": place_by_stage(today.scratch / "batch", "more")})
        for key, command in (("analysis", [*RUN, found["analysis"]]), ("study", RUN)):
            old_study, new_study = released.study(key), today.study(key)
            note("released", key, released.run(command, old_study))
            note("today", key, by_stage(new_study, today.run(command, new_study)))
        note("released", "repro", found["released"]["study"])
        released.run(REPRO, old_study)  # which finds the results up to date, and records them
        new_study = today.study("repro")
        note("today", "repro", by_stage(new_study, today.run(REPRO, new_study)))
        note("released", "nothing_to_do", released.with_nothing_to_do(old_study))
        note("today", "nothing_to_do", today.with_nothing_to_do(new_study))
    return found
