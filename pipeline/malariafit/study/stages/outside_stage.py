"""Set one analysis's fit against evidence from outside it. A new survey reruns this, and refits nothing else."""

from malariafit.base.parallel import processes
from malariafit.checks.outside import outside_checks
from malariafit.checks.refitting import WarmStart
from malariafit.study.job import Job, Outputs
from malariafit.study.stored_fit import stored_fit
from malariafit.tables.folders import about, folders_of, study_folders
from malariafit.tables.store import read_stored


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    place, data = fit.inputs.analysis.place, fit.inputs.analysis.data
    if about(job.track(data)).frozen:  # an earlier vintage is judged by all that is known of the place today
        today = folders_of(place, study_folders(job.root, None))
        data = today[0].relative_to(job.root).as_posix() if today else data
    stored = read_stored(job.track(data), place)
    start = WarmStart.of(fit, job.read_json(job.output("least_squares.json")))
    with processes(job.cores if fit.inputs.fieldwork else 1) as mapper:
        found = outside_checks(fit, stored, start, mapper)
    return {"outside.json": found}
