"""Set one analysis's fit against evidence from outside it. A new survey reruns this, and refits nothing else."""

from malariafit.base.parallel import processes
from malariafit.base.settings import validate
from malariafit.checks.outside import outside_checks
from malariafit.checks.refitting import WarmStart
from malariafit.interventions.scenarios import Plan
from malariafit.study.job import Job, Outputs
from malariafit.study.stages import SCENARIOS
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.study.vintages import latest_vintage
from malariafit.tables.store import read_stored


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    place, data = fit.inputs.analysis.place, fit.inputs.analysis.data
    stored = read_stored(job.track(latest_vintage(job.root, data, place)), place)
    fitting, plan = fit.inputs.model.fitting, None
    if fitting and fitting.trials and (job.root / SCENARIOS).exists():  # only trials need the scenarios' sizes
        plan = validate(Plan, job.settings(SCENARIOS), SCENARIOS)
    start = WarmStart.of(fit, job.read_json(job.output("least_squares.json")))
    with processes(job.cores if fit.inputs.surveys else 1) as mapper:
        outcomes = outside_checks(fit, stored, start, mapper, plan)
    return {"outside.json": outcomes}
