"""For a batch's place: state what its own fit says of the scores that places may share."""

from malariafit.inference.pooling.borrowing import ScoreColumns
from malariafit.inference.pooling.evidence import Evidence
from malariafit.study.job import Job, Outputs
from malariafit.study.stored_fit import stored_fit


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    columns, effective_draws = ScoreColumns.of(fit.problem), fit.sample.diagnostics["ess_min"] or 1
    evidence = Evidence.of(*columns.split(fit.sample.flat), effective_draws)
    reporting_moves = fit.inputs.analysis.from_clinics or len(fit.problem.unknowns["reporting"].names) > 1
    about = {"kinds": columns.kinds, "rests_on_reporting": reporting_moves and not fit.inputs.surveys}
    return {"evidence.json": about | vars(evidence)}
