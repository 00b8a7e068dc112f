"""Forecast one analysis's last years from refits that did not see them."""

from malariafit.base.parallel import processes
from malariafit.checks.backtests import backtest
from malariafit.inference.problem import Problem
from malariafit.study.job import Job, Outputs
from malariafit.study.stored import stored_inputs


def run(job: Job) -> Outputs:
    inputs = stored_inputs(job)
    Problem(inputs).check_capacity()  # loads the kernel once, before the workers fork
    with processes(job.cores) as mapper:
        return {"backtest.json": backtest(inputs, mapper)}
