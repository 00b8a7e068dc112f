"""What a user waits for, from cold, beside an earlier commit. It takes all cores, so run it on an idle machine.

Each version runs its own shipped configs in a new study, with no model compiled. BENCH_AGAINST names the commit, and
BENCH_RUNS may name only some of the runs.
"""

import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from unittest import mock

import pandas
from measuring import BRIEF, MALARIAFIT, ROOT, Result, write_config
from turns import Contestant, in_turns

from malariafit.base.settings import read_yaml
from malariafit.base.terminal import tell
from malariafit.study.batches.batch_config import BATCHES
from malariafit.study.batches.batch_places import BatchPlaces
from malariafit.study.job import ANALYSES
from malariafit.study.running.timings import Timings

LIBRARIES = ("dvc",)
RELEASE = "52ec118"
ANALYSIS, QUICK_ANALYSIS, BATCH = "ghana_surveys", "accra", "region_surveys"
PLACES = 3  # that are timed, beyond the first
EXPECTED_GAIN = 2.5  # by which the earlier commit's turns are longer
RUN, REPRO = [*MALARIAFIT, "run"], [sys.executable, "-m", "dvc", "repro"]
COLD_RUNS = {"repro": REPRO, "study": RUN, "analysis": [*RUN, ANALYSIS], "small_analysis": [*RUN, QUICK_ANALYSIS]}
MALAWI, DISTRICTS, TUTORIAL = ROOT / "docs/malawi", "districts", "tutorial"


def plain_yaml(path: Path) -> Result:
    return json.loads(json.dumps(read_yaml(path)))


@dataclass(frozen=True)
class Version:
    tree: Path
    scratch: Path
    quick: bool
    share: float

    def environment(self, study: Path) -> dict[str, str]:
        """Each study has a cache of its own."""
        cache = str(study.with_suffix(".cache"))
        ignored = ("MALARIAFIT_CORES", "PYTHONDONTWRITEBYTECODE")
        return {name: value for name, value in os.environ.items() if name not in ignored} | {
            "PYTHONPATH": os.pathsep.join(map(str, [self.tree / "pipeline", ROOT / "benchmarks/import_clock"])),
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "MALARIAFIT_CACHE": cache,
            "NUMBA_CACHE_DIR": cache,
            "IMPORT_LOG": str(study.with_suffix(".imports")),
        }

    def contestant(self, command: list[str], name: str) -> Contestant:
        study = self.scratch / name
        study.with_suffix(".imports").write_text("")
        return Contestant(command, study, self.environment(study), self.share)

    def call(self, name: str, *arguments: str | Path, check: bool = True) -> None:
        study = self.scratch / name
        study.mkdir(parents=True, exist_ok=True)
        command = [*MALARIAFIT, *arguments]
        subprocess.run(command, cwd=study, env=self.environment(study), check=check, capture_output=True)

    def make_study(self, name: str) -> Path:
        """With this version's configs and data. A quick trial keeps one small analysis."""
        study = self.scratch / name
        self.call(name, "init", ".")
        if self.quick:
            config = plain_yaml(study / ANALYSES)
            config["defaults"] |= {"sampling": BRIEF, "skip": ["alternatives", "backtest", "outside", "project"]}
            entry = {key: value for key, value in config["analyses"][QUICK_ANALYSIS].items() if key != "skip"}
            write_config(study / ANALYSES, config | {"analyses": dict.fromkeys([ANALYSIS, QUICK_ANALYSIS], entry)})
            self.call(name, "upgrade", check=False)  # which the first release lacks
        return study

    def shares(self, name: str, cpu_seconds: float) -> Result:
        """Of the CPU time: each stage's own work, all imports wherever they fall, and what is left."""
        study, seconds = self.scratch / name, Counter[str]()
        with mock.patch.dict(os.environ, self.environment(study)):
            for job, taken in Timings(study).seconds.items():
                seconds[job.partition("@")[0]] += taken
        for job, taken in map(str.split, study.with_suffix(".imports").read_text().splitlines()):
            seconds["imports"] += float(taken)
            if job != "-":
                seconds[job.partition("@")[0]] -= float(taken)
        seconds["DVC and the rest"] = cpu_seconds - seconds.total()
        return {part: taken / cpu_seconds for part, taken in seconds.most_common()}


def cold(versions: list[Version], name: str) -> list[Result]:
    for version in versions:
        version.make_study(name)
    figures = in_turns(*(version.contestant(COLD_RUNS[name], name) for version in versions))
    return [each | {"stages": x.shares(name, each["cpu_seconds"])} for x, each in zip(versions, figures, strict=True)]


def one_place(versions: list[Version]) -> list[Result]:
    """What each further place adds to a batch on one core, without pooling. That leaves out the start-up."""
    places, more = BatchPlaces(ROOT, BATCH).places, 1 if versions[0].quick else PLACES
    for version in versions:
        study = version.make_study("place")
        shipped = plain_yaml(study / BATCHES)["batches"][BATCH]
        entry = {key: value for key, value in shipped.items() if key not in ("pool", "whole")}
        sizes = {"compiling": 1, "one": 1, "more": 1 + more}
        batches = {name: entry | {"places": places[:size]} for name, size in sizes.items()}
        write_config(study / BATCHES, {"batches": batches})
    _, one, several = (
        in_turns(*(x.contestant([*RUN, name, "--cores", "1"], "place") for x in versions), check=not versions[0].quick)
        for name in batches
    )
    return [
        last | {key: (last[key] - first[key]) / more for key in ("wall_seconds", "cpu_seconds")} | {"places": more}
        for first, last in zip(one, several, strict=True)
    ]


def districts(versions: list[Version]) -> list[Result]:
    """Malawi's districts from their counts, and then today's tutorial. The earlier commit fits every other district."""
    released, today = (replace(version, share=1) for version in versions)
    months = pandas.read_csv(MALAWI / "districts_monthly.csv")
    names = months["place"].unique()[: 4 if today.quick else None]
    studies = [(released, DISTRICTS, names[::2]), (today, DISTRICTS, names), (today, TUTORIAL, names)]
    for version, study, kept in studies:
        version.call(study, "init", "--empty", ".")
        counts = version.scratch / "counts.csv"
        months[months["place"].isin(kept)].to_csv(counts, index=False)
        version.call(study, "add", counts, "--batch", DISTRICTS)
    for table in ("national_surveys", "national_net_use", *([] if today.quick else ["spraying"])):
        today.call(TUTORIAL, "add", MALAWI / f"{table}.csv", "--batch", DISTRICTS)
    return in_turns(*(version.contestant([*RUN, DISTRICTS], study) for version, study, _ in studies))


RUNS = {name: partial(cold, name=name) for name in COLD_RUNS} | {"place": one_place, DISTRICTS: districts}


def measure(quick: bool) -> Result:
    commit = os.environ.get("BENCH_AGAINST") or RELEASE
    wanted = os.environ.get("BENCH_RUNS", "").split() or list(RUNS)
    if unknown := set(wanted) - set(RUNS):
        raise SystemExit(f"There is no run {min(unknown)!r}. Choose from: {', '.join(RUNS)}.")
    results: Result = {"release": commit, "released": {}, "today": {}}

    def note(name: str, figures: list[Result]) -> None:
        for version, each in zip(("released", "today"), figures, strict=True):
            results[version][name] = each
            tell(f"{version}, {name}: " + ", ".join(f"{key} {x:.1f}" for key, x in each.items() if key != "stages"))

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "tree", filter="data")
        versions = [
            Version(folder / "tree", folder / "released", quick, EXPECTED_GAIN),
            Version(ROOT, folder / "today", quick, 1),
        ]
        for version in versions:
            compileall.compile_dir(version.tree / "pipeline", quiet=1)  # as an install does
        for name in wanted:
            then, today, *more = RUNS[name](versions)
            note(name, [then, today])
            if name == DISTRICTS:
                note(TUTORIAL, [then, *more])
            if name == "repro":
                note("nothing_to_do", in_turns(*(version.contestant(REPRO, name) for version in versions)))
    return results
