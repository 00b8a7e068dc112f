"""Compute the papers' figures again, and set the published fit beside ours."""

from collections import Counter
from dataclasses import asdict

from malariafit.base.files import csv_bytes
from malariafit.base.parallel import joined, processes
from malariafit.replication import PAPERS_FIT, appiah, studies_2012, verdicts
from malariafit.report.figures.model_figures import trajectory_figures
from malariafit.report.figures.replication_figures import comparison_figure
from malariafit.report.figures.style import pngs
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.study.stored.stored_inputs import stored_inputs
from malariafit.tables.store import read_place


def run(job: Job) -> Outputs:
    tables = {
        name: read_place(job.root / name, place) for name, place in verdicts.PLACES.items() if job.track(name).is_dir()
    }
    comparison = None
    fitted = job.settings(ANALYSES, "analyses", PAPERS_FIT) is not None
    if fitted and (inputs := stored_inputs(job, PAPERS_FIT)).model.name == appiah.MODEL:
        comparison = appiah.beside_ours(inputs, job.read_json(f"outputs/{PAPERS_FIT}/summary.json"))

    def audited() -> Outputs:
        claims = verdicts.audit(tables, comparison)
        return {
            "replication.csv": csv_bytes(map(asdict, claims)),
            "replication.json": {"verdicts": Counter(claim.verdict for claim in claims), "appiah": comparison},
        }

    def drawn() -> dict[str, bytes]:
        figures = {f"thesis_{name}": figure for name, figure in trajectory_figures(studies_2012.thesis_run()).items()}
        return pngs("replication", figures | ({"appiah_r0": comparison_figure(comparison)} if comparison else {}), 150)

    with processes(job.cores, only_forked=True) as mapper:
        return joined([audited, drawn], mapper)
