"""Refit one analysis under each of its alternative assumptions."""

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes
from malariafit.base.parallel import processes
from malariafit.checks.alternatives import COLUMNS, Alternative, alternative_rows, compare_alternatives, dotted
from malariafit.checks.refitting import WarmStart
from malariafit.inference.analysis import analysis_from, merge
from malariafit.inference.inputs import Inputs
from malariafit.report.figures.comparison_figure import r0_across_alternatives
from malariafit.report.figures.fit_figures import title_of
from malariafit.report.figures.style import png
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.study.stages.ingest_stage import prepare
from malariafit.study.stored.stored_fit import stored_fit


def _alternatives(job: Job, main: Inputs) -> list[Alternative]:
    entry, where = job.settings(ANALYSES, "analyses", job.analysis), f"{ANALYSES}: {job.analysis}"
    listed = analysis_from(job.analysis, job.settings(ANALYSES, "defaults"), entry, where, job.root).alternatives
    alternatives = []
    for name, given in listed.items():
        if given is None:  # an entry takes back one of the defaults
            continue
        here, overrides = (
            f"{where}: alternatives.{name}",
            {key: value for key, value in given.items() if key != "title"},
        )
        inputs, _ = prepare(job, job.analysis, merge(entry, overrides), here)
        if inputs.as_bytes() == main.as_bytes():
            if name not in (entry.get("alternatives") or ()):  # a default one, which this analysis already assumes
                continue
            raise UserError(f"{here}: changes nothing that the fit uses. Give it keys with other values, or remove it.")
        if main.years[-1] not in inputs.years:
            raise UserError(f"{here}: leaves out {main.years[-1]}, in which R0 is compared. Make it its own analysis.")
        alternatives.append(
            Alternative(name, str(given.get("title") or name.replace("_", " ")), dotted(overrides), inputs)
        )
    return alternatives


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    start = WarmStart.of(fit, job.read_json(job.output("least_squares.json")))
    alternatives = _alternatives(job, fit.inputs)
    with processes(job.cores if alternatives else 1) as mapper:
        comparison = compare_alternatives(fit, start, alternatives, mapper)
    rows = alternative_rows(comparison)
    figure = r0_across_alternatives(rows, title_of(fit, f"R0 in {comparison['year']} under other assumptions"))
    return {
        "alternatives.json": comparison,
        "alternatives.csv": csv_bytes(rows, COLUMNS),
        "alternatives.png": png(figure),
    }
