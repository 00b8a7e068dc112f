"""What a run says of its results: each warning about the data once, and the answer at the end."""

from pathlib import Path
from typing import TYPE_CHECKING

from malariafit.base.errors import UserError
from malariafit.base.terminal import aligned, warn
from malariafit.base.words import listed
from malariafit.study.batches.batch_digest import DIGEST
from malariafit.study.freshness import Outdated, outdated
from malariafit.study.headlines import headlines
from malariafit.study.job import Job
from malariafit.study.month_sources import holdings_of
from malariafit.study.plan import naming_a_batch, split_names, stored_jobs, writing
from malariafit.study.stages import CHECKS, MONTHS, SUMMARY, WARNINGS
from malariafit.study.stages.declaring import Scope

if TYPE_CHECKING:
    from malariafit.inference.inputs import Inputs
    from malariafit.inference.sampler.samples import Sample
    from malariafit.inference.summaries.estimates import Turn

PAGE, CONTROL_RESULTS = "outputs/report.html", "control.json"
MOST_CAUTIONS, MOST_PLACES_NAMED = 3, 5


class DataWarnings:
    """The warnings about the data that a run has printed, since analyses of the same tables raise the same ones."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def say(self, job: Job) -> None:
        """Print the warnings that the job stored, unless they have been said."""
        if WARNINGS in job.declared.writes:
            for warning in job.read_json(job.output(WARNINGS))["warnings"]:
                if warning not in self._said:
                    self._said.add(warning)
                    warn(warning)


def print_early_answer(inputs: "Inputs", sample: "Sample") -> None:
    """Print R0 from draws that have just been made."""
    from malariafit.inference.sampler.diagnostics import quantiles  # these load NumPy
    from malariafit.inference.summaries.turn import quoted_year

    year, state = quoted_year(inputs), "not yet checked" if sample.diagnostics["converged"] else "NOT CONVERGED"
    r0 = "{median:.2f} (95% interval {q025:.2f} to {q975:.2f})".format(**quantiles(sample.known[f"r0_{year}"]))
    source = f"the model {inputs.model.name} in the analysis {inputs.name}"
    later = "" if year == inputs.years[-1] else " Cases have risen since."
    print(f"First answer, {state}: R0 in {inputs.analysis.place} in {year} is {r0}, by {source}.{later}", flush=True)


def _gravest_cautions(root: Path, quoted: list[str], checked: list[str]) -> list[str]:
    """The cautions that the page ranks first, taken from each of the `quoted` analyses in turn."""
    from malariafit.report.page.arrangement import fitting_as_well  # these load NumPy and pandas
    from malariafit.report.page.caveats import caveats, wording_of
    from malariafit.study.stored.stored_result import stored_result

    reader = Job(root, "")
    results = {name: stored_result(reader, name) for name in checked}
    audit, comparison = (
        reader.read_json(path) if (root / path).exists() else {"groups": []}
        for path in (f"outputs/{WARNINGS}", "outputs/comparison.json")
    )
    leading = [results[name] for name in quoted if name in results]
    places, ranked = [result.place for result in leading], []
    for result in leading:
        as_good = fitting_as_well(result, list(results.values()), comparison)
        label = result.place if places.count(result.place) == 1 else result.name
        texts = [caveat.text for caveat in caveats(result, as_good, audit.get("conflicts", []))]
        unsaid = [text for text in texts if text != wording_of("convergence")[1]]  # which has a line of its own
        ranked += [(rank, f"{label}: {text}") for rank, text in enumerate(unsaid)]
    return [text for _, text in sorted(ranked, key=lambda pair: pair[0])[:MOST_CAUTIONS]]


def _turn(summary: dict) -> "Turn | None":
    if not summary.get("turn"):
        return None
    from malariafit.inference.summaries.estimates import Turn  # it loads NumPy, which a run with no work does without

    return Turn.read(summary["turn"], "summary.json")


def _r0_row(name: str, summary: dict, is_outdated: bool) -> tuple[str, ...]:
    """A row with the last year's R0.

    It has the last survey's if cases have risen since, as R0 then only drifts on, against them.
    """
    year, turn = max(summary["r0"], key=int), _turn(summary)
    notes = [] if summary["diagnostics"]["converged"] else ["NOT CONVERGED"]
    notes += ["OUT OF DATE"] if is_outdated else []
    if turn and turn.is_unexplained_rise:
        year = str(summary["last_survey_year"])
        notes.append(f"CASES HAVE RISEN since {turn.since}")
    elif (surveyed := summary.get("last_survey_year")) and surveyed < int(year):
        notes.append(f"last survey in {surveyed}")
    r0 = "{median:.2f} ({q025:.2f} to {q975:.2f})".format(**summary["r0"][year])
    return summary["place"], year, r0, summary["model"], name, "; ".join(notes)


def _not_converged(name: str, summary: dict) -> str:
    from malariafit.inference.sampler.diagnostics import shortfall  # it loads NumPy

    return f"{name} has NOT converged, so its figures are rough. {shortfall(summary['diagnostics'])}"


def _control_not_converged(job: Job) -> list[str]:
    if not (job.root / job.output(CONTROL_RESULTS)).exists():
        return []
    problems = job.read_json(job.output(CONTROL_RESULTS))
    return [
        f"Optimal control has NOT converged for the {part} problem. Raise most_sweeps in configs/control.yaml."
        for part in ("reference", "fitted")
        if problems[part].get("converged") is False
    ]


def _table(rows: list[tuple[str, ...]]) -> list[str]:
    return ["", *aligned([("Place", "Year", "R0 (95% interval)", "Model", "Analysis", ""), *rows]), ""]


def _out_of_date(stale: dict[str, Outdated]) -> list[str]:
    """The lines that name stale results, with one for those that share a remedy."""
    by_remedy: dict[str, list[str]] = {}
    for name, why in stale.items():
        by_remedy.setdefault(why.remedy, []).append(name)
    return [f"OUT OF DATE: {listed(names)}. {stale[names[0]].cause}. {remedy}" for remedy, names in by_remedy.items()]


def _of_analyses(root: Path, jobs: list[Job], named: bool) -> list[str]:
    def with_file(name: str) -> list[Job]:
        return [job for job in writing(name, jobs) if (root / job.output(name)).exists()]

    summaries = {
        job.analysis: job.read_json(job.output(SUMMARY)) for job in with_file(SUMMARY) or writing(SUMMARY, jobs)
    }
    checked = [job.analysis for job in with_file(CHECKS) if job.analysis in summaries]
    has_run = [job for job in jobs if (root / job.record_name).exists()]
    causes = {name: outdated([job for job in has_run if job.analysis == name]) for name in summaries}
    stale = {name: why for name, why in causes.items() if why}
    quoted = list(summaries) if named else headlines(Job(root, ""), list(summaries))
    unsettled = [_not_converged(name, x) for name, x in summaries.items() if not x["diagnostics"]["converged"]]
    unsettled += [line for job in writing(CONTROL_RESULTS, jobs, Scope.STUDY) for line in _control_not_converged(job)]
    lines = _table([_r0_row(name, summaries[name], name in stale) for name in quoted]) + _out_of_date(stale)
    lines += [
        f"{job.analysis} has not been run yet." for job in writing(SUMMARY, jobs) if job.analysis not in summaries
    ]
    lines += unsettled or ["Every fit converged."]
    lines += [f"{name} has not been checked yet." for name in quoted if name not in checked]
    if cautions := _gravest_cautions(root, quoted, checked):
        lines += ["The gravest cautions:", *(f"- {caution}" for caution in cautions)]
    if named:
        folders = ", ".join(f"outputs/{name}" for name in summaries)
        return [*lines, f"The results are in {folders}. `malariafit run` explains them in {PAGE}."]
    return [*lines, f"Open {PAGE}, which has the evidence and every other check."]


def _of_batch(batch: Job) -> list[str]:
    from malariafit.report.ranking import CONVERGED, ranked_text  # these load NumPy and pandas
    from malariafit.study.stored.stored_batch import stored_ranking

    rows, name, why = stored_ranking(batch), batch.analysis, outdated([batch])
    digest = batch.read_json(batch.output(DIGEST)) if (batch.root / batch.output(DIGEST)).exists() else {}
    model = f", by the model {rows[0]['model']}" if "model" in rows[0] else ""  # which earlier releases left out
    converged = sum(row["status"] == CONVERGED for row in rows)
    return [
        "",
        f"The batch {name}{model}:",
        *_out_of_date({name: why} if why else {}),
        ranked_text(rows).rstrip(),
        *filter(None, [*digest.get("remarks", ()), *digest.get("cautions", ())]),
        f"{converged} of {len(rows)} places converged. Open outputs/{name}/report.html.",
    ]


def _of_place(root: Path, batch_name: str, name: str) -> list[str]:
    from malariafit.study.stored.stored_batch import stored_place  # which loads NumPy and pandas

    place = stored_place(root, batch_name, name)
    summary, why = place.batch.read_json(f"outputs/{place.pooled or place.own}/{SUMMARY}"), outdated([place.batch])
    lines = _table([_r0_row(batch_name + ", pooled" * bool(place.pooled), summary, bool(why))])
    lines += _out_of_date({batch_name: why} if why else {})
    lines += [] if summary["diagnostics"]["converged"] else [_not_converged(place.name, summary)]
    return [*lines, f"The results are in outputs/{place.own}."]


def _some_places(names: list[str]) -> str:
    more = len(names) - MOST_PLACES_NAMED
    return listed(names if more <= 1 else [*names[:MOST_PLACES_NAMED], f"{more} more"])


def _of_months(job: Job) -> list[str]:
    name = job.analysis
    if not (job.root / job.output(MONTHS)).exists():
        return [f"The months of {name} have not been run yet."]
    places, why, holdings = job.read_json(job.output(MONTHS))["places"], outdated([job]), holdings_of(job.root, name)
    concerns = {
        "Above the forecast in their latest month": [place["place"] for place in places if place["is_on_alert"]],
        "Short of reports in the last year": [place["place"] for place in places if place["caution"]],
        "No forecast": [place["place"] for place in places if not place["forecast"]],
    }
    return [
        "",
        f"The months of {name} are in outputs/{name}: seasons.csv, forecast.csv and alerts.csv.",
        *_out_of_date({name: why} if why else {}),
        *(f"{concern}: {_some_places(names)}." for concern, names in concerns.items() if names),
        *([f"Before its R0 can be fitted, add {holdings.lacks}."] if holdings and holdings.lacks else []),
    ]


def answer(root: Path, names: list[str]) -> list[str]:
    """The lines that close a run of these analyses and batches, or of the whole study. A name may be BATCH/PLACE."""
    wholes, places = split_names(root, names)
    jobs = stored_jobs(root, wholes) if wholes or not places else []
    if not (jobs or places):
        raise UserError(f"Nothing has been run yet. {naming_a_batch(root)}")
    batches, several = writing(DIGEST, jobs, Scope.BATCH), len({job.analysis for job in jobs}) > 1
    waiting = [job for job in batches if not names and several and not (root / job.record_name).exists()]
    try:
        lines = [line for batch, place in places for line in _of_place(root, batch, place)]
        lines += [line for job in writing(MONTHS, jobs, Scope.ENTRY) for line in _of_months(job)]
        lines += [line for batch in batches if batch not in waiting for line in _of_batch(batch)]
        lines += [f"The batch {batch.analysis} has not been run yet." for batch in waiting]
        if writing(SUMMARY, jobs):
            return lines + _of_analyses(root, jobs, bool(names))
        return lines + [f"Open {PAGE}." for job in jobs if job.declared.scope is Scope.STUDY]
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise UserError("A file in outputs/ is damaged. `malariafit verify` names it.") from error
