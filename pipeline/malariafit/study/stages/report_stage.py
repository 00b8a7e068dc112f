"""Write one analysis's summary, tables and figures."""

from typing import Any

from malariafit.base.files import csv_bytes, json_bytes
from malariafit.inference import summary
from malariafit.inference.fit import Fit
from malariafit.report.figures.fit_figures import FIGURES
from malariafit.report.figures.style import png
from malariafit.study.job import Job, Outputs
from malariafit.study.stored_fit import stored_fit


def tables(fit: Fit, least_squares: dict[str, Any]) -> Outputs:
    found = summary.summarise(fit)
    return {
        "summary.json": dict(found),
        "metrics.json": json_bytes(summary.headline(found) | {"format": 1}),
        **{name: csv_bytes(table) for name, table in summary.result_tables(fit, least_squares).items()},
    }


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    outputs = tables(fit, job.read_json(job.output("least_squares.json")))
    for name, draw in () if job.brief else FIGURES.items():
        outputs[f"figures/{name}.png"] = png(draw(fit))
    return outputs
