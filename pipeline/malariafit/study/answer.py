"""What a run says of its results: each warning about the data once, and the answer at the end."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from malariafit.base.errors import UserError
from malariafit.base.terminal import aligned, warn
from malariafit.study.headlines import headlines
from malariafit.study.job import Job
from malariafit.study.plan import study_jobs
from malariafit.study.stages import STAGES

if TYPE_CHECKING:
    from malariafit.inference.estimates import Turn

AUDIT, PAGE = "audit.json", "outputs/report.html"
WITH_CAUTIONS = (
    AUDIT,
    "checks.json",
    "alternatives.json",
    "backtest.json",
    "outside.json",
    "projection.json",
    "control.json",
)


class DataWarnings:
    """Analyses of the same tables raise the same warnings."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def say(self, job: Job) -> None:
        """Those that the job stored, and that have not been said."""
        if AUDIT in STAGES[job.stage].writes:
            for warning in job.read_json(job.output(AUDIT))["warnings"]:
                if warning not in self._said:
                    self._said.add(warning)
                    warn(warning)


def _cautions(job: Job) -> Iterator[str]:
    """The job's warnings, and the checks that it failed other than convergence."""
    for name in set(STAGES[job.stage].writes).intersection(WITH_CAUTIONS):
        if (job.root / job.output(name)).exists():
            content = job.read_json(job.output(name))
            yield from content.get("warnings", ())
            for finding in content.get("findings", ()):
                if not finding["passed"] and finding["check"] != "convergence":
                    yield f"{job.analysis} fails {finding['check']}"


def _turn(summary: dict) -> "Turn | None":
    if not summary.get("turn"):
        return None
    from malariafit.inference.estimates import Turn  # it loads NumPy, which a run with no work does without

    return Turn.read(summary["turn"], "summary.json")


def _r0_row(name: str, summary: dict) -> tuple[str, ...]:
    """Of the last year, or of the last survey's if cases have risen since: R0 then only drifts on, against them."""
    year, turn = max(summary["r0"], key=int), _turn(summary)
    notes = [] if summary["diagnostics"]["converged"] else ["NOT CONVERGED"]
    if turn and turn.is_unexplained_rise:
        year = str(summary["last_survey_year"])
        notes.append(f"CASES HAVE RISEN since {turn.since}")
    elif (surveyed := summary.get("last_survey_year")) and surveyed < int(year):
        notes.append(f"last survey in {surveyed}")
    r0 = "{median:.2f} ({q025:.2f} to {q975:.2f})".format(**summary["r0"][year])
    return summary["place"], year, r0, name, "; ".join(notes)


def _not_converged(name: str, summary: dict) -> str:
    from malariafit.inference.diagnostics import shortfall  # it loads NumPy, which a run with no work does without

    return f"{name} has NOT converged, so its figures are rough. {shortfall(summary['diagnostics'])}"


def _control_not_converged(job: Job) -> list[str]:
    if not (job.root / job.output("control.json")).exists():
        return []
    found = job.read_json(job.output("control.json"))
    return [
        f"Optimal control has NOT converged for the {part} problem. Raise most_sweeps in configs/control.yaml."
        for part in ("reference", "fitted")
        if found[part].get("converged") is False
    ]


def answer(root: Path, analyses: list[str]) -> list[str]:
    """The lines that close a run of these analyses, or of the whole study."""
    jobs, reader = study_jobs(root, analyses), Job(root, "")
    summaries = {job.analysis: job.read_json(job.output("summary.json")) for job in jobs if job.stage == "report"}
    try:
        rows = [_r0_row(name, summaries[name]) for name in analyses or headlines(reader)]
        unsettled = [_not_converged(name, x) for name, x in summaries.items() if not x["diagnostics"]["converged"]]
        unsettled += [line for job in jobs if job.stage == "control" for line in _control_not_converged(job)]
        count = len({caution for job in jobs for caution in _cautions(job)})
    except (KeyError, TypeError, ValueError) as error:
        raise UserError("A file in outputs/ is damaged. `malariafit verify` names it.") from error
    lines = ["", *aligned([("Place", "Year", "R0 (95% interval)", "Analysis", ""), *rows]), ""]
    lines += unsettled or ["Every fit converged."]
    lines.append(f"Other cautions, from the data, the checks and the scenarios: {count or 'none'}.")
    if analyses:
        folders = ", ".join(f"outputs/{name}" for name in analyses)
        return [*lines, f"The results are in {folders}. `malariafit run` explains them in {PAGE}."]
    return [*lines, f"Open {PAGE}{', which explains each' if count else ''}."]
