"""Audit one analysis's fit."""

from malariafit.base.parallel import for_closures, processes
from malariafit.checks.checking import audit
from malariafit.report.figures.check_figures import FIGURES
from malariafit.report.figures.style import png
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_fit import stored_fit


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    least_squares = job.read_json(job.output("least_squares.json"))
    with processes(job.cores) as mapper:
        checks = audit(fit, least_squares, mapper, refits=not job.brief)
        if job.brief:
            return {"checks.json": checks}
        figures = for_closures(mapper)(lambda draw: png(draw(fit, checks), 120), FIGURES.values())
        paths = (f"check_figures/{name}.png" for name in FIGURES)
        return {"checks.json": checks, **dict(zip(paths, list(figures), strict=True))}
