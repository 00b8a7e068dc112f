"""What a user waits for, beside the first release. It takes all cores, so run it on an idle machine."""

import csv
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from measuring import BRIEF, MALARIAFIT, ROOT, Result, timed_command, write_config

from malariafit.base.files import cache_folder, csv_bytes, write_files
from malariafit.base.settings import read_yaml
from malariafit.base.terminal import tell
from malariafit.replication import PAPERS_FIT
from malariafit.study.job import ANALYSES
from malariafit.study.running import Timings

LIBRARIES = ("dvc",)
RELEASE = "689649b"
TURNS = 3  # of the short runs, which a moment's noise would sway
REPRO = [sys.executable, "-m", "dvc", "repro"]
IN_ONE_PROCESS = """import sys
from malariafit.cli import app
for job in sys.argv[1:]:
    app(["stage", job], standalone_mode=False)"""


@dataclass(frozen=True)
class Version:
    tree: Path
    quick: bool

    def run(self, command: list[str], study: Path) -> Result:
        """Also counts the kernels that it compiled, which should be none once warm."""

        def kernels() -> set[Path]:
            return {*cache_folder().rglob("*.nbc"), *(self.tree / "pipeline").rglob("*.nbc")}

        environment = {name: value for name, value in os.environ.items() if name != "MALARIAFIT_CORES"} | {
            "PYTHONPATH": str(self.tree / "pipeline"),
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        }
        before = kernels()
        return timed_command(command, study, environment) | {"compiled": len(kernels() - before)}

    def study(self, folder: Path, brief: bool = False) -> Path:
        """A new study with this version's configs and data. A quick trial keeps only `accra`."""
        self.run([*MALARIAFIT, "init", str(folder)], folder.parent)
        if brief or self.quick:
            config = json.loads(json.dumps(read_yaml(folder / ANALYSES)))
            config["defaults"]["sampling"] = BRIEF
            if self.quick:
                config["analyses"] = {"accra": config["analyses"]["accra"]}
            write_config(folder / ANALYSES, config)
        return folder

    def warm(self, folder: Path) -> None:
        """Run briefly only those stages that compile a kernel, and the report that one of them reads."""
        names = read_yaml(self.study(folder, brief=True) / ANALYSES)["analyses"]
        jobs = [f"{stage}@{name}" for name in names for stage in ("ingest", "fit", "sample", "project")]
        reports = [f"report@{PAPERS_FIT}"] if PAPERS_FIT in names else []
        self.run([sys.executable, "-c", IN_ONE_PROCESS, *jobs, *reports, "control", "replicate"], folder)


def add_a_year(table: Path) -> None:
    """With the last year's counts again."""
    rows = list(csv.DictReader(table.read_text("utf-8").splitlines()))
    write_files({table: csv_bytes([*rows, rows[-1] | {"year": int(rows[-1]["year"]) + 1}])})


def after_a_new_year(today: Version, study: Path, place: str) -> Result:
    def records() -> set[tuple[Path, int]]:
        folder = study / "outputs/provenance"
        return {(path.relative_to(folder), path.stat().st_mtime_ns) for path in folder.rglob("*.json")}

    before, analyses = records(), read_yaml(study / ANALYSES)["analyses"]
    add_a_year(study / place / "cases.csv")
    times = today.run(REPRO, study)
    rerun = sorted("@".join(path.with_suffix("").parts) for path, _ in records() - before)
    named = {entry["place"] for entry in analyses.values() if entry["data"] == place}
    others = [job for job in rerun if "@" in job and analyses[job.partition("@")[2]]["place"] not in named]
    return times | {"place": place, "jobs": len(before), "rerun": rerun, "of_other_places": others}


def by_stage(study: Path, times: Result) -> Result:
    """CPU seconds, from the timings that today's runner keeps."""
    stages: Counter[str] = Counter()
    for job, seconds in Timings(study).seconds.items():
        stages[job.partition("@")[0]] += seconds
    stages["start-up and DVC"] = times["cpu_seconds"] - sum(stages.values())
    return dict(stages.most_common())


def median_run(runs: list[Result]) -> Result:
    runs = sorted(runs, key=lambda run: run["wall_seconds"])
    return runs[len(runs) // 2] | {"all_wall_seconds": [run["wall_seconds"] for run in runs]}


def measure(quick: bool) -> Result:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "tree", filter="data")
        released, today = Version(folder / "tree", quick), Version(ROOT, quick)
        for version, label in ((released, "released"), (today, "today")):
            tell(f"Warming the kernels: {label}")
            version.warm(folder / f"warm_{label}")
        accra, runs = [*MALARIAFIT, "run", "accra"], defaultdict(list)
        for key, version, configs, command in (
            *[("released_accra", released, released, accra), ("accra", today, released, accra)]
            * (1 if quick else TURNS),
            ("released", released, released, REPRO),
            ("released_configs", today, released, REPRO),
            ("whole", today, today, REPRO),
        ):
            study = configs.study(folder / f"{key}_{len(runs[key])}")
            if version is today:
                version.run([*MALARIAFIT, "upgrade"], study)
            times = version.run(command, study)
            runs[key].append(times | ({"stages": by_stage(study, times)} if version is today else {}))
            tell(f"{key}: {runs[key][-1]}")
        found = {key: median_run(these) for key, these in runs.items()}
        return found | {"new_year": after_a_new_year(today, study, "data/greater_accra" if quick else "data/ghana")}
