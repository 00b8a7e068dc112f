"""Forecast one analysis's last years from refits that did not see them."""

from malariafit.base.parallel import processes
from malariafit.checks.backtests import backtest
from malariafit.checks.refitting import WarmStart
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_fit import stored_fit


def run(job: Job) -> Outputs:
    fit = stored_fit(job)
    start = WarmStart.of(fit, job.read_json(job.output("least_squares.json")))
    with processes(job.cores) as mapper:
        return {"backtest.json": backtest(fit.inputs, mapper, start)}
