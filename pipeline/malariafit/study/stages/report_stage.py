"""Write one analysis's summary, tables and figures."""

from functools import partial
from typing import Any

from malariafit.base.files import csv_bytes, json_bytes
from malariafit.base.parallel import joined, processes
from malariafit.inference.fit import Fit
from malariafit.inference.summaries import summary
from malariafit.report.figures import figure_numbers
from malariafit.report.figures.fit_figures import FIGURES, NEEDING_SOLVES
from malariafit.report.figures.style import png
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_fit import stored_fit

NUMBERS = {
    "corner": figure_numbers.correlations,
    "residuals": figure_numbers.residuals,
    "traces": figure_numbers.traces,
}


def tables(fit: Fit, least_squares: dict[str, Any]) -> Outputs:
    estimates = summary.summarise(fit)
    return {
        "summary.json": dict(estimates),
        "metrics.json": json_bytes(summary.headline(estimates) | {"model": estimates.model, "format": 1}),
        **{name: csv_bytes(table) for name, table in summary.result_tables(fit, least_squares).items()},
    }


def _figure(fit: Fit, name: str) -> Outputs:
    files: Outputs = {f"figures/{name}.png": png(FIGURES[name](fit))}
    return files | ({f"figures/{name}.csv": csv_bytes(NUMBERS[name](fit))} if name in NUMBERS else {})


def run(job: Job) -> Outputs:
    fit, least_squares = stored_fit(job), job.read_json(job.output("least_squares.json"))
    if job.brief:
        return tables(fit, least_squares)

    def after_the_solves() -> Outputs:
        assert fit.replicates  # solved once, before any helper is forked
        figures = (partial(_figure, fit, name) for name in FIGURES if name in NEEDING_SOLVES)
        return joined([partial(tables, fit, least_squares), *figures], mapper)

    with processes(job.cores, only_forked=True) as mapper:
        figures = (partial(_figure, fit, name) for name in FIGURES if name not in NEEDING_SOLVES)
        return joined([after_the_solves, *figures], mapper)
