"""Every stage, declared once. The order of a run, dvc.yaml and the ignore rules all follow from this.

A stage is the module `<name>_stage`, whose `run(job)` returns its files' contents by name. After a change here,
run `malariafit upgrade`.
"""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from malariafit.replication import PAPERS_TABLE

SCENARIOS, CONTROL = "configs/scenarios.yaml", "configs/control.yaml"


@dataclass(frozen=True)
class Stage:
    """Names are of files in outputs/<analysis>/, or in outputs/ for a stage of the whole study."""

    name: str
    reads: tuple[str, ...] = ()  # of earlier stages; `*/name` is that file of any analysis. Job tracks configs and data
    writes: tuple[str, ...] = ()  # text, kept in git
    cached: tuple[str, ...] = ()  # draws and figures, kept in DVC's cache
    reads_data: bool = False  # an analysis's folder, or all of data/ for a stage of the whole study
    reads_entry: bool = False  # whether it reads the analysis's entry, model and data again, as ingest did
    config: str = ""  # a file of its own settings, which are its parameters in DVC
    consults: str = ""  # another stage's config, if there is one. DVC knows it by a hash, which keeps dvc.lock short
    optional: bool = False  # whether an analysis may list it under `skip`
    seconds: float = 1  # of one core, until a run has been timed
    whole_study: bool = False
    for_places: bool = False  # whether a batch runs it too
    only_with: str = ""  # a file or folder without which a study has no such stage

    def applies(self, root: Path) -> bool:
        return (root / self.only_with).exists()

    def needs(self, other: "Stage") -> bool:
        prefix = "*/" if self.whole_study and not other.whole_study else ""
        files = [prefix + name for name in (*other.writes, *other.cached)]
        visible = other is not self and (self.whole_study or not other.whole_study)
        return visible and any(fnmatchcase(file, pattern) for file in files for pattern in self.reads)


_DRAWS = ("inputs.json", "posterior.nc")
_FIT = (*_DRAWS, "least_squares.json")
_DECLARED = (
    Stage("ingest", writes=("inputs.json", "audit.json"), reads_data=True, seconds=0.5),
    Stage("audit", reads=("*/audit.json",), writes=("audit.json",), reads_data=True, seconds=0.3, whole_study=True),
    Stage("series", reads=("inputs.json",), writes=("seir.csv",), optional=True, seconds=0.1),
    Stage("fit", reads=("inputs.json",), writes=("least_squares.json",), seconds=2, for_places=True),
    Stage("sample", reads=("inputs.json", "least_squares.json"), cached=("posterior.nc",), seconds=10, for_places=True),
    Stage(
        "report",
        reads=_FIT,
        writes=(
            "summary.json",
            "metrics.json",
            "parameters.csv",
            "r0.csv",
            "yearly.csv",
            "predictive.csv",
            "compartments.csv",
        ),
        cached=("figures",),
        seconds=2,
        for_places=True,
    ),
    Stage("check", reads=_FIT, writes=("checks.json",), cached=("check_figures",), seconds=6, for_places=True),
    Stage(
        "alternatives",
        reads=_FIT,
        writes=("alternatives.json", "alternatives.csv"),
        cached=("alternatives.png",),
        reads_entry=True,
        optional=True,
        seconds=8,
    ),
    Stage("backtest", reads=_FIT, writes=("backtest.json",), optional=True, seconds=6),
    Stage(
        "outside", reads=_FIT, writes=("outside.json",), reads_data=True, consults=SCENARIOS, optional=True, seconds=3
    ),
    Stage("addition", reads=_FIT, writes=("addition.json",), reads_entry=True, optional=True, seconds=0.2),
    Stage(
        "project",
        reads=_DRAWS,
        writes=("scenarios.csv", "projection.json"),
        cached=("projection_figures",),
        config=SCENARIOS,
        optional=True,
        seconds=3,
    ),
    Stage(
        "compare",
        reads=("*/inputs.json", "*/summary.json", "*/checks.json"),
        writes=("comparison.json",),
        cached=("comparison.png",),
        whole_study=True,
    ),
    Stage(
        "replicate",
        reads=("*/inputs.json", "*/summary.json"),
        writes=("replication.csv", "replication.json"),
        cached=("replication",),
        reads_data=True,
        seconds=5,
        whole_study=True,
        only_with=PAPERS_TABLE,
    ),
    Stage(
        "control",
        reads=("*/inputs.json", "*/posterior.nc"),
        writes=("control.json", "control.csv"),
        cached=("control_figures",),
        config=CONTROL,
        seconds=4,
        whole_study=True,
        only_with=CONTROL,
    ),
    Stage("page", reads=("*",), cached=("report.html",), seconds=3, whole_study=True),
)
STAGES = {stage.name: stage for stage in _DECLARED}  # each comes after those that it needs
FOR_EACH_ANALYSIS = tuple(stage.name for stage in _DECLARED if not stage.whole_study)
OPTIONAL = tuple(stage.name for stage in _DECLARED if stage.optional)
FOR_PLACES = tuple(stage.name for stage in _DECLARED if stage.for_places)
