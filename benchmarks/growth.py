"""How the survey model's CPU time and memory grow with ten times the years, the strata and the places.

The places' study is kept in benchmarks/work, so a run that is stopped resumes, and its sittings add up.
"""

import contextlib
import datetime
import json
import os
import shutil
import subprocess
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from measuring import (
    BRIEF,
    MALARIAFIT,
    ROOT,
    Result,
    cpu_seconds,
    one_core,
    place_by_stage,
    problem_of,
    profile,
    timed_command,
    write_config,
)
from simulated_places import BATCH, ENTRY, simulate

from malariafit.base.parallel import generator
from malariafit.base.units import YEAR
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.study.batches.batch_config import BATCHES
from malariafit.study.fingerprints import code_fingerprint
from malariafit.tables.observations import Observation

LIBRARIES = ()
TIMES, FEW = 10, 5  # how many times the work grows, and the places that it grows from
SURVEYS, EXAMINED = (2019, 2022), 1000
SAMPLING = {"warm_up": 64}


def with_more_years(inputs: Inputs) -> Inputs:
    """The same data, over and over."""
    span = len(inputs.years)
    shifts = range(0, TIMES * span, span)

    def later(row: Observation, shift: int) -> Observation:
        dates = {key: getattr(row, key) + datetime.timedelta(round(shift * YEAR)) for key in ("start", "end")}
        return row.model_copy(update=dates | {"year": row.year + shift})

    def repeated(course: dict[int, float]) -> dict[int, float]:
        return {year + shift: value for shift in shifts for year, value in course.items()}

    return inputs.model_copy(
        update={
            "years": [year + shift for shift in shifts for year in inputs.years],
            "population": inputs.population * TIMES,
            "observations": [later(row, shift) for shift in shifts for row in inputs.observations],
            "courses": {name: repeated(course) for name, course in inputs.courses.items()},
        }
    )


def with_more_strata(inputs: Inputs) -> Inputs:
    """Each band of age is cut in ten."""
    model = inputs.model.model_dump()
    starts = model["strata"]["age"]["values"]
    cuts = np.interp(np.arange(TIMES * len(starts)) / TIMES, range(len(starts) + 1), [*starts, 2 * starts[-1]])
    model["strata"]["age"]["values"] = cuts.tolist()
    return inputs.model_copy(update={"model": type(inputs.model).model_validate(model)})


def of_the_density(rounds: int) -> Result:
    """One evaluation of the log density for an ensemble near the prior's centre. Memory is Python's peak."""
    inputs, calls, peaks = problem_of("ghana_surveys").inputs, [], []
    for each in (inputs, with_more_years(inputs), with_more_strata(inputs)):
        problem = Problem(each)
        scores = 0.1 * problem.prior.draw(inputs.analysis.sampling.walkers, generator(0, "growth"))
        calls.append(partial(problem.posterior().quick.log_density, scores))
        if not np.isfinite(calls[-1]()).all():
            raise RuntimeError("A solve failed, so its time means nothing.")
        tracemalloc.start()
        calls[-1]()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    seconds = cpu_seconds(calls, rounds)
    sizes = {"years": len(inputs.years), "strata": int(np.prod([len(x) for x in inputs.model.strata.values()]))}
    return {
        name: {
            "sizes": [size, TIMES * size],
            "seconds": [seconds[0], seconds[at]],
            "bytes": [peaks[0], peaks[at]],
            "profile": profile(calls[at]),
        }
        for at, (name, size) in enumerate(sizes.items(), 1)
    }


def watch(study: Path, name: str) -> Result:
    """Run a batch on one core, and add this sitting to earlier ones. Memory is that resident in all its processes."""
    ledger = study / f"{name}.json"
    costs = json.loads(ledger.read_bytes()) if ledger.exists() else {"seconds": 0, "bytes": 0, "ended": False}
    if costs["ended"]:
        return costs
    earlier, cpu = costs["seconds"], {}
    command = psutil.Popen([*MALARIAFIT, "run", name, "--cores", "1"], cwd=study, stdout=subprocess.DEVNULL)
    try:
        while command.poll() is None:
            with contextlib.suppress(psutil.Error):  # a process ended while it was being read
                family = [command, *command.children(recursive=True)]
                cpu |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
                resident = sum(process.memory_info().rss for process in family)
                costs |= {"seconds": earlier + sum(cpu.values()), "bytes": max(costs["bytes"], resident)}
            write_config(ledger, costs)
            time.sleep(0.5)
    finally:
        if command.poll() is None:
            command.terminate()
    if not (study / f"outputs/{name}/places.csv").exists():
        raise RuntimeError(f"The batch in {study} did not finish.")
    write_config(ledger, costs | {"ended": True})
    return costs


def by_stage(study: Path, seconds: float) -> Result:
    """Shares of the large batch's time. Its own is a run with nothing left to fit; the rest is split as in one fit."""
    command = [*MALARIAFIT, "run", BATCH, "--cores", "1"]  # which fails if any place did not converge
    own = timed_command(command, study, dict(os.environ), check=False)["cpu_seconds"] / seconds
    shares = {name: (1 - own) * share for name, share in place_by_stage(study, BATCH).items()}
    shares["the batch's own work"] = own
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def of_the_places(quick: bool) -> Result:
    study = ROOT / "benchmarks/work" / f"{'quick' if quick else 'full'}-{code_fingerprint('sample')[:12]}"
    sizes, stored = {"few": 1, BATCH: 2} if quick else {"few": FEW, BATCH: FEW * TIMES}, study / "truth.json"
    if not stored.exists():
        places = [f"Place {number}" for number in range(1, sizes[BATCH] + 1)]
        entry = ENTRY | {"sampling": BRIEF | SAMPLING if quick else SAMPLING}
        shutil.copytree(ROOT / "configs", study / "configs", dirs_exist_ok=True)
        write_config(study / BATCHES, {"batches": {name: entry | {"places": places[:x]} for name, x in sizes.items()}})
        write_config(stored, simulate(study, places, SURVEYS, EXAMINED))
    truth, costs = json.loads(stored.read_bytes()), [watch(study, name) for name in sizes]
    fits = [json.loads(path.read_bytes()) for path in study.glob(f"outputs/{BATCH}/places/*/summary.json")]
    last = {fit["place"]: fit["r0"][str(SURVEYS[-1])] for fit in fits}
    return {key: [cost[key] for cost in costs] for key in ("seconds", "bytes")} | {
        "sizes": list(sizes.values()),
        "evaluations": [
            sum(fit["diagnostics"]["evaluations"] for fit in fits if fit["place"] in list(truth)[:size])
            for size in sizes.values()
        ],
        "stages": by_stage(study, costs[-1]["seconds"]),
        "converged": sum(fit["diagnostics"]["converged"] for fit in fits),
        "covered": sum(r0["q025"] <= truth[place] <= r0["q975"] for place, r0 in last.items()),
    }


def measure(quick: bool) -> Result:
    with one_core():
        return of_the_density(1 if quick else 15) | {"places": of_the_places(quick)}
