"""261 simulated districts beside the 16 regions: time per place, peak memory, and how often intervals hold the truth.

The study is kept in benchmarks/work, so a run that is stopped resumes, and its sittings add up.
"""

import contextlib
import json
import os
import time
from pathlib import Path

import numpy as np
import psutil
from batches import BRIEF, make_study
from measuring import MALARIAFIT, ROOT, Result

from malariafit.base.files import csv_bytes, json_bytes, write_files
from malariafit.base.parallel import generator
from malariafit.inference.problem import Problem
from malariafit.study.batch import BatchRun
from malariafit.study.fingerprints import code_fingerprint
from malariafit.study.stages.ingest_stage import prepare

LIBRARIES = ()
DISTRICTS = 261
YEARS = list(range(2010, 2023))
CANDIDATES = 1024
LEVEL = 0.2  # how far above the regions' time and memory the districts' may be
# A lognormal cannot give a zero, so the districts have counts. The reporting share takes the place of the bias.
ENTRY = {"question": "", "caption": "Simulated", "data": "data/districts"}
COUNTS = {"observed": ["cases"], "start": {"series": "cases"}}


def simulate(study: Path, count: int) -> dict[str, list[float]]:
    """Write the districts' table, and return their true R0 by year.

    The prior of the starting incidence is centred on the first count. So that count is drawn first, then the truth
    from the prior weighted by that count's likelihood, then the later counts. A right posterior is then calibrated.
    """
    table = study / "data/districts/cases.csv"
    write_files({table: csv_bytes({"place": "any", "year": x, "cases": 1, "population": 10**5} for x in YEARS)})
    run = BatchRun(study, "districts")
    template, _ = prepare(run.job, "districts", run.entry | {"place": "any"}, run.where)
    rows, truth = [], {}
    for place in (f"District {number:03}" for number in range(1, count + 1)):
        random = generator(2012, place, "simulated")
        people = (random.lognormal(np.log(1e5), 0.6) * random.uniform(1, 1.035) ** np.arange(len(YEARS))).round()
        first = np.floor(np.exp(random.uniform(-1, np.log(0.4 * people[0]))))
        inputs = template.model_copy(update={"population": people.tolist()})
        problem = Problem(inputs.with_measures(cases=np.array([first] + [np.nan] * (len(YEARS) - 1))))
        posterior, scores = problem.posterior(), problem.prior.draw(CANDIDATES, random)
        prediction = posterior.predict(scores)
        weights = np.nan_to_num(np.exp(posterior.pointwise(prediction)["cases"][:, 0]))
        chosen = random.choice(CANDIDATES, p=weights / weights.sum())
        cases = [first, *posterior.simulate(prediction, random)["cases"][chosen, 1:]]
        truth[place] = problem.r0_by_year(problem.prior.values(scores))[chosen].tolist()
        rows += [{"place": place, "year": x, "cases": cases[n], "population": people[n]} for n, x in enumerate(YEARS)]
    write_files({table: csv_bytes(rows)})
    return truth


def watch(study: Path, name: str, deadline: float) -> Result:
    """Run a batch until it ends or the deadline comes, and add this sitting to the costs of earlier ones."""
    ledger = study / f"{name}.json"
    before = json.loads(ledger.read_bytes()) if ledger.exists() else {}
    if before.get("ended") or time.monotonic() > deadline:
        return before
    command, start, cpu = psutil.Popen([*MALARIAFIT, "run", name], cwd=study), time.perf_counter(), {}
    peak, status = before.get("peak_bytes", 0), None
    try:
        while True:
            with contextlib.suppress(psutil.Error):  # a process ended while it was being read
                family = [command, *command.children(recursive=True)]
                cpu |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
                peak = max(peak, sum(process.memory_info().rss for process in family))
            costs = {
                "wall_seconds": before.get("wall_seconds", 0) + time.perf_counter() - start,
                "cpu_seconds": before.get("cpu_seconds", 0) + sum(cpu.values()),
                "peak_bytes": peak,
                "ended": status in (0, 1),
            }
            write_files({ledger: json_bytes(costs)})
            if status is not None or time.monotonic() > deadline:
                return costs
            time.sleep(0.5)
            status = command.poll()
    finally:
        if command.poll() is None:
            command.terminate()
            command.wait()


def describe(study: Path, name: str, places: int, costs: Result) -> tuple[Result, list[Result]]:
    """The batch's figures, and the summaries of the places fitted so far."""
    summaries = [json.loads(x.read_bytes()) for x in sorted(study.glob(f"outputs/{name}/places/*/summary.json"))]
    if not summaries:
        raise RuntimeError(f"No place of {name} has been fitted yet. Run this part again to resume.")
    return costs | {
        "places": places,
        "fitted": len(summaries),
        "not_converged": [x["place"] for x in summaries if not x["diagnostics"]["converged"]],
        "cpu_seconds_per_place": costs["cpu_seconds"] / len(summaries),
        "wall_seconds_per_place": costs["wall_seconds"] / len(summaries),
        "median_steps": np.median([x["diagnostics"]["steps"] for x in summaries]),
    }, summaries


def measure(quick: bool) -> Result:
    """BENCH_MINUTES, if set, ends this sitting early. The result then covers the places fitted so far."""
    deadline = time.monotonic() + 60 * float(os.environ.get("BENCH_MINUTES", "inf"))
    study = ROOT / "benchmarks/work" / f"{'quick' if quick else 'full'}-{code_fingerprint('sample')[:12]}"
    if not (study / "truth.json").exists():
        regions, sampling = ({"places": ["Ashanti"]}, BRIEF) if quick else ({}, {})
        make_study(study, regions=regions | sampling, districts=ENTRY | COUNTS | sampling)
        write_files({study / "truth.json": json_bytes(simulate(study, 2 if quick else DISTRICTS))})
    truth, found = json.loads((study / "truth.json").read_bytes()), {}
    for name in ("regions", "districts"):
        places = len(BatchRun(study, name).places)
        found[name], summaries = describe(study, name, places, watch(study, name, deadline))
    inside = [
        [r0["q025"] <= true <= r0["q975"] for r0, true in zip(x["r0"].values(), truth[x["place"]], strict=True)]
        for x in summaries
    ]
    shares = np.mean(inside, axis=1)  # a district's years are not independent
    stored = study.glob("outputs/districts/places/*/inputs.json")
    counts = np.array([json.loads(path.read_bytes())["measures"]["cases"] for path in stored])
    return found | {
        "coverage": shares.mean(),
        "coverage_error": shares.std() / np.sqrt(len(shares)),
        "with_a_zero": (counts == 0).any(axis=1).sum(),
        "with_a_count_under_10": (counts < 10).any(axis=1).sum(),
        "level": LEVEL,
    }
