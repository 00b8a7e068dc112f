"""Every stage, declared once. The order of a run, dvc.yaml and the ignore rules all follow from this.

A stage is the module `<name>_stage`, whose `run(job)` returns its files' contents by name. After a change here,
run `malariafit upgrade`.
"""

from typing import Any

from malariafit.base.settings import lookup
from malariafit.replication import PAPERS_FIT, PAPERS_TABLE
from malariafit.study.stages.declaring import Scope, Stage

SCENARIOS, CONTROL = "configs/scenarios.yaml", "configs/control.yaml"
PACKAGES, COSTS = "configs/packages.yaml", "configs/costs.yaml"
DEFAULTS = "configs/analyses.yaml#defaults"
INPUTS, DRAWS, SUMMARY, CHECKS, WARNINGS = "inputs.json", "posterior.nc", "summary.json", "checks.json", "audit.json"
MONTHS, PROSPECTS = "months.json", "packages.json"
CAVITY = "lesson.npz"  # a pooled place's prior from the others, under the name that stored batches have
_FIT = (INPUTS, DRAWS, "least_squares.json")


def _files_of_alternatives(entry: Any) -> list[Any]:
    alternatives = lookup(entry, ["alternatives"])
    each = alternatives.values() if isinstance(alternatives, dict) else ()
    return [lookup(alternative, [key]) for alternative in each for key in ("model", "data")]


_DECLARED = (
    Stage(
        "ingest",
        writes=(INPUTS, WARNINGS),
        owns_entry=True,
        reads_data=True,
        consults=DEFAULTS,
        files_named=lambda entry: [lookup(entry, ["model"])],
        checks_data=True,
        seconds=0.5,
        sets_the_pace=False,
    ),
    Stage(
        "audit",
        Scope.STUDY,
        reads=(f"*/{WARNINGS}",),
        writes=(WARNINGS,),
        reads_data=True,
        checks_data=True,
        seconds=0.3,
    ),
    Stage(
        "months",
        Scope.ENTRY,
        writes=("seasons.csv", "forecast.csv", "alerts.csv", MONTHS),
        reads_data=True,
        optional=True,
        only_with_months=True,
        sets_the_pace=False,
    ),
    Stage("series", reads=(INPUTS,), writes=("seir.csv",), optional=True, seconds=0.1),
    Stage(
        "fit",
        for_places=True,
        reads=(INPUTS,),
        writes=("least_squares.json",),
        seconds_with_strata=3,
        sets_the_pace=False,  # it waits for the compiler
    ),
    Stage(
        "sample",
        for_places=True,
        reads=(INPUTS, "least_squares.json"),
        cached=(DRAWS,),
        seconds=3,
        seconds_with_strata=10,
    ),
    Stage(
        "report",
        for_places=True,
        reads=_FIT,
        writes=(
            SUMMARY,
            "metrics.json",
            "parameters.csv",
            "r0.csv",
            "yearly.csv",
            "predictive.csv",
            "compartments.csv",
        ),
        cached=("figures",),
        seconds=2.5,
        seconds_with_strata=4,
    ),
    Stage(
        "check",
        for_places=True,
        reads=_FIT,
        writes=(CHECKS,),
        cached=("check_figures",),
        seconds=3,
        seconds_with_strata=5,
    ),
    Stage(
        "alternatives",
        reads=_FIT,
        writes=("alternatives.json", "alternatives.csv"),
        cached=("alternatives.png",),
        reads_entry=True,
        files_named=_files_of_alternatives,
        optional=True,
        seconds=3,
        seconds_with_strata=5,
    ),
    Stage("backtest", reads=_FIT, writes=("backtest.json",), optional=True, seconds=3, seconds_with_strata=5),
    Stage(
        "outside",
        reads=_FIT,
        writes=("outside.json",),
        reads_data=True,
        latest_vintage=True,
        consults=SCENARIOS,
        optional=True,
        seconds=0.2,
        seconds_with_strata=4,
    ),
    Stage("addition", reads=_FIT, writes=("addition.json",), reads_entry=True, optional=True, seconds=0.2),
    Stage(
        "project",
        reads=(INPUTS, DRAWS),
        writes=("scenarios.csv", "projection.json"),
        cached=("projection_figures",),
        config=SCENARIOS,
        optional=True,
        seconds=2,
        seconds_with_strata=13,
    ),
    Stage("refit", Scope.PLACE, reads=(INPUTS,), cached=(DRAWS,)),
    Stage("evidence", Scope.PLACE, reads=(INPUTS, DRAWS), writes=("evidence.json",), cached=("evidence.npz",)),
    Stage("draws", Scope.PLACE, reads=(INPUTS, DRAWS), cached=("draws.npz",)),
    Stage("pool", Scope.PLACE, reads=(INPUTS, DRAWS), writes=(SUMMARY, "predictive.csv"), cached=("draws.npz",)),
    Stage("left_out", Scope.PLACE, reads=(INPUTS, DRAWS), writes=("prediction.json",)),
    Stage(
        "batch",
        Scope.BATCH,
        reads=(f"*/{SUMMARY}", MONTHS),
        writes=("places.csv", "r0.csv", "totals.csv", "yearly.csv", "classes.csv", "trends.csv", "batch.json"),
        cached=("places", "maps", "r0_by_place.png", "report.html"),
        owns_entry=True,
        reads_data=True,
        consults=DEFAULTS,
        files_named=lambda entry: [lookup(entry, ["model"]), lookup(entry, ["map", "file"]), lookup(entry, ["map"])],
        only_reads_from=lambda entry: [lookup(entry, ["whole"])],
        closes=True,
        seconds=60,
        sets_the_pace=False,
    ),
    Stage(
        "scenarios",
        Scope.BATCH,
        reads=("batch.json",),
        writes=("packages.csv", PROSPECTS),
        cached=("packages.npz",),
        config=PACKAGES,
        only_if_asked=True,
        closes=True,
        seconds=40,
        sets_the_pace=False,
    ),
    Stage(
        "compare",
        Scope.STUDY,
        reads=(f"*/{INPUTS}", f"*/{SUMMARY}", f"*/{CHECKS}"),
        writes=("comparison.json",),
        cached=("comparison.png",),
    ),
    Stage(
        "replicate",
        Scope.STUDY,
        reads=(f"*/{INPUTS}", f"*/{SUMMARY}"),
        writes=("replication.csv", "replication.json"),
        cached=("replication",),
        reads_data=True,
        only_reads_from=lambda config: [PAPERS_FIT],
        only_with=PAPERS_TABLE,
        seconds=3,
    ),
    Stage(
        "control",
        Scope.STUDY,
        reads=(f"*/{INPUTS}", f"*/{DRAWS}"),
        writes=("control.json", "control.csv"),
        cached=("control_figures",),
        config=CONTROL,
        files_named=lambda config: [lookup(config, ["reference", "model"])],
        only_reads_from=lambda config: [lookup(config, ["fitted", "analysis"])],
        only_with=CONTROL,
        seconds=4,
    ),
    Stage("page", Scope.STUDY, reads=("*",), cached=("report.html",), closes=True, seconds=3),
)
STAGES = {stage.name: stage for stage in _DECLARED}  # each comes after those that it needs


def stages_in(*scopes: Scope) -> list[Stage]:
    return [stage for stage in _DECLARED if stage.scope in scopes]


def writer_of(file: str, scope: Scope = Scope.ANALYSIS) -> Stage:
    """The first stage of that scope that writes this file."""
    return next(stage for stage in stages_in(scope) if file in stage.files)


FOR_EACH_ANALYSIS = tuple(stage.name for stage in stages_in(Scope.ANALYSIS))
OPTIONAL = tuple(stage.name for stage in _DECLARED if stage.optional)
FOR_PLACES = tuple(stage.name for stage in _DECLARED if stage.for_places)
