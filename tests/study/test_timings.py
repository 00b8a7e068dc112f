"""The order of a run's jobs, and the time that it says is left."""

import re

import pytest

from malariafit.study.job import Job
from malariafit.study.plan import study_jobs
from malariafit.study.running import scheduling
from malariafit.study.running.timings import Timings


def test_a_job_that_never_ran_is_judged_by_its_model_and_by_the_jobs_that_have(study):
    def expected(stage, analysis):
        return timings.of(Job(study, stage, analysis))

    timings = Timings(study)
    usual, other = expected("backtest", "accra"), expected("backtest", "ghana")
    assert expected("backtest", "ghana_surveys") > usual
    timings.seconds = {"sample@accra": 10 * expected("sample", "accra"), "report@accra": 3, "fit@accra": 1000}
    assert expected("report", "accra") == 3
    assert 2 * usual < expected("backtest", "accra") < 10 * usual
    assert other < expected("backtest", "ghana") < expected("backtest", "accra")


def test_a_job_that_is_overdue_is_not_taken_to_be_nearly_done(study):
    timings, job = Timings(study), Job(study, "sample", "accra")
    timings.seconds = {str(job): 20}
    assert [timings.work_left([], [(job, spent)]) for spent in (5, 100, 1000)] == pytest.approx([15, 30, 300])


class Clock:
    """Runs each job in no time, on one core, as if it took `slowness` times its stage's usual time."""

    def __init__(self, study, slowness):
        self.now, self.usual, self.slowness = 0.0, Timings(study), slowness

    def monotonic(self):
        return self.now

    def execute(self, job):
        seconds = self.slowness * self.usual.of(job)
        self.now += seconds
        return seconds


def simulated_run(study, monkeypatch, slowness=1, urgent=()):
    """Each line of progress, with the time that was truly left."""
    clock, lines = Clock(study, slowness), []
    monkeypatch.setattr(scheduling, "time", clock)
    monkeypatch.setattr(scheduling, "_execute", clock.execute)
    monkeypatch.setattr(scheduling, "tell", lambda line: lines.append((line, clock.now)))
    scheduling.Run(study_jobs(study, cores=1), urgent=urgent).execute()
    return [(line, clock.now - then) for line, then in lines]


@pytest.mark.parametrize("slowness", [0.5, 1, 4])
def test_once_the_first_fit_is_done_the_time_left_is_near_the_truth(study, monkeypatch, slowness):
    lines = simulated_run(study, monkeypatch, slowness, urgent=["sample@ghana_surveys"])
    first_fit = next(number for number, (line, _) in enumerate(lines) if "sample@" in line)
    told = [
        (re.search(r"about (\d+) (s|min) left", line), truth) for line, truth in lines[first_fit + 1 :] if truth > 30
    ]
    ratios = [int(said[1]) * (60 if said[2] == "min" else 1) / truth for said, truth in told]
    assert len(ratios) > 20 and min(ratios) > 0.6 and max(ratios) < 1.6


def test_the_headline_is_sampled_before_anything_else_is_fitted(study, monkeypatch):
    lines = simulated_run(study, monkeypatch, urgent=["sample@accra_sirs_si"])
    started = [line.split()[2] for line, _ in lines if not re.search("ingest|audit", line)]
    assert started[:2] == ["fit@accra_sirs_si", "sample@accra_sirs_si"]
