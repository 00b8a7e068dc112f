"""Calibrate one analysis's set-up. It is no part of the pipeline: it takes minutes, and writes to docs/."""

import json
from functools import partial
from pathlib import Path
from typing import Any

from malariafit.base.files import digest, json_bytes, write_files
from malariafit.base.parallel import processes
from malariafit.base.terminal import progress_bar
from malariafit.checks.calibration import SAMPLERS, Trial, judge, trial
from malariafit.checks.findings import Finding, finding, naming
from malariafit.checks.known_truths import TRUTHS, coverage, truth_trial, truths_for
from malariafit.inference.inputs import Inputs
from malariafit.report.figures.calibration_figure import rank_plots
from malariafit.report.figures.style import png
from malariafit.study.fingerprints import PACKAGE, fingerprint
from malariafit.study.job import ANALYSES, FORMAT, Job
from malariafit.study.stages.ingest_stage import prepare

TRIALS = ".calibration"
DECIDING_CODE = ("models", "solvers", "dynamics", "inference", "checks")
TITLES = {"fit": "ranks of the true values", "control": "ranks with the Jacobian dropped (negative control)"}


def _stored_trial(folder: Path, inputs: Inputs, task: tuple[str, int]) -> Trial:
    """One trial's result. It is stored as it ends, so an interrupted run resumes."""
    path = folder / "{}_{}.json".format(*task)
    if not path.is_file():
        write_files({path: json_bytes((truth_trial if task[0] in TRUTHS else trial)(inputs, *task))})
    return json.loads(path.read_bytes())


def _findings(fit: dict[str, Any], control: dict[str, Any]) -> list[Finding]:
    return [
        finding(
            "calibration",
            not fit["rejected"] and not fit["errors"],
            f"On {fit['data_sets']} simulated data sets,",
            naming("calibration FAILED for {}.", fit["rejected"]) or "no test of the ranks or the coverage failed.",
            naming("The fit FAILED on data set {}.", (result["number"] for result in fit["errors"])),
            *(
                f"The 50% and 95% intervals of {name} held the truth in {share[50]:.0%} and {share[95]:.0%}."
                for name, share in fit["coverage"].items()
            ),
            naming("The short run did not settle on data set {}.", (result["number"] for result in fit["unsettled"])),
        ),
        finding(
            "negative_control",
            control["rejected"],
            naming("The dropped Jacobian was caught, by {}.", control["rejected"])
            or "The dropped Jacobian was NOT caught, so this calibration proves little. Use more data sets.",
        ),
    ]


def _truth_finding(name: str, recovery: dict[str, Any]) -> Finding:
    """Coverage is reported as it is. Only a fit that stops with an error fails."""
    held = (
        f"{r0['inside_95']} of {recovery['fitted']} times for {key} (truth {r0['truth']:.3f}, "
        f"typical estimate {r0['typical_median']:.3f})"
        for key, r0 in recovery["r0"].items()
    )
    return finding(
        f"known_truth_{name}",
        not recovery["errors"],
        "Known truth, {} at {} incidence:".format(*name.split("_")),
        naming("the 95% interval held it {}.", held),
        *{f"FAILED: {result['error']}": None for result in recovery["errors"]},
    )


def calibrate(job: Job, data_sets: int, per_truth: int, out: Path) -> list[Finding]:
    entry = job.settings(ANALYSES, "analyses", job.analysis)
    inputs, _ = prepare(job, job.analysis, entry, f"{ANALYSES}: {job.analysis}")
    provenance = job.provenance()
    code = [fingerprint(PACKAGE, name) for name in DECIDING_CODE]
    folder = job.root / TRIALS / digest(json_bytes([inputs.model_dump(mode="json"), code, provenance["versions"]]))[:16]
    write_files({folder.parent / ".gitignore": b"*\n"})
    counts = {"fit": data_sets, "control": data_sets and max(data_sets // 2, 2)}  # half is cheaper, and a harder test
    counts |= dict.fromkeys(truths_for(inputs), per_truth)
    tasks = [(kind, number) for number in range(max(counts.values())) for kind in counts if number < counts[kind]]
    trials: dict[str, list[Trial]] = {kind: [] for kind in counts}
    with processes(job.cores) as mapper, progress_bar("calibration") as progress:
        for done, trial_result in enumerate(mapper(partial(_stored_trial, folder, inputs), tasks)):
            trials[tasks[done][0]].append(trial_result)
            progress(f"fit {done + 1} of {len(tasks)}", (done + 1) / len(tasks))
    truths = {name: coverage(trials[name]) for name in truths_for(inputs) if per_truth}
    judged = {sampler: judge(trials[sampler]) for sampler in SAMPLERS if data_sets}
    findings = (_findings(**judged) if judged else []) + [_truth_finding(*each) for each in truths.items()]
    docs = job.root / out
    content = {"format": FORMAT, "analysis": job.analysis, "findings": findings, **judged}
    content |= {"known_truths": truths, "provenance": provenance}
    figures = {
        docs / "figures" / f"calibration_{sampler}.png": png(
            rank_plots(judged[sampler], f"{inputs.analysis.place} (analysis {job.analysis}): {title}"), 130
        )
        for sampler, title in TITLES.items()
        if judged
    }
    write_files(figures | {docs / "calibration.json": json_bytes(content)})
    return findings
