"""For a batch's place: store its site, which is what its own fit says of the scores that places may share."""

from malariafit.inference.pooling.borrowing import ScoreColumns
from malariafit.inference.pooling.site import Site
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_fit import stored_fit


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    columns, effective_draws = ScoreColumns.of(fit.problem), fit.sample.diagnostics["ess_min"] or 1
    site = Site.of(*columns.split(fit.sample.flat), effective_draws)
    about = {"kinds": columns.kinds, "rests_on_reporting": fit.problem.reporting.varies and not fit.inputs.surveys}
    return {"evidence.json": about | {"precision": site.precision, "pull": site.natural_parameter, "slope": site.slope}}
