"""Audit one analysis's fit."""

from malariafit.base.parallel import processes
from malariafit.checks.checking import audit
from malariafit.report.figures.check_figures import FIGURES
from malariafit.report.figures.style import png
from malariafit.study.job import Job, Outputs
from malariafit.study.stored_fit import stored_fit


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    least_squares = job.read_json(job.output("least_squares.json"))
    fit.posterior.predict(fit.sample.flat[:1])  # load the kernel once, before the workers fork
    with processes(job.cores) as mapper:
        found = audit(fit, least_squares, mapper, refits=not job.brief)
    if job.brief:
        return {"checks.json": found}
    figures = {f"check_figures/{name}.png": png(draw(fit, found), 120) for name, draw in FIGURES.items()}
    return {"checks.json": found, **figures}
