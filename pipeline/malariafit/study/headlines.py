"""The config's `headlines`: the analyses that the report's summary quotes. No fit depends on them."""

from collections.abc import Sequence
from typing import Any

from malariafit.base.errors import UserError, suggest
from malariafit.base.settings import lookup
from malariafit.reader.place_names import place_key
from malariafit.study.job import ANALYSES, Job
from malariafit.study.plan import fitted_analyses


def named_headlines(job: Job) -> list[str]:
    given, where = job.settings(ANALYSES, "headlines"), f"{ANALYSES}: headlines"
    if given is None:
        return []
    if not isinstance(given, list):
        raise UserError(f"{where}: should be a list of analyses, one at most for each place, as in [first, second].")
    known = job.analysis_names()
    by_place: dict[str, str] = {}
    for name in map(str, given):
        if name not in known:
            raise UserError(f"{where}: there is no analysis {name!r}. {suggest(name, known)}")
        places = (lookup(job.settings(ANALYSES, *keys), ["place"]) for keys in (("analyses", name), ("defaults",)))
        place = str(next(filter(None, places), ""))
        if (other := by_place.setdefault(place_key(place), name)) != name:
            raise UserError(f"{where}: {other} and {name} are both of {place}. Keep one of the two.")
    return list(by_place.values())


def _one_for_each_place(settings: dict[str, dict[str, Any]], named: list[str]) -> list[str]:
    """The one that the config names; else the first that fits surveys; else the first."""
    by_place: dict[str, list[str]] = {}
    for name, analysis in settings.items():
        by_place.setdefault(place_key(analysis["place"]) or analysis["place"], []).append(name)

    def preference(name: str) -> tuple[bool, bool]:
        return name in named, "prevalence" in settings[name]["observed"]

    return [max(names, key=preference) for names in by_place.values()]


def headlines(job: Job, among: Sequence[str] = ()) -> list[str]:
    """The analysis that speaks for each place, among these or else all, as they were last ingested."""
    stored = {
        name: job.read_json(f"outputs/{name}/inputs.json", formats=(1, 2)) for name in among or fitted_analyses(job)
    }
    return _one_for_each_place({name: inputs["analysis"] for name, inputs in stored.items()}, named_headlines(job))


def coming_headlines(job: Job) -> list[str]:
    """The same from the config alone, for a run that has yet to ingest anything."""

    def setting(name: str, key: str) -> str:
        return str(job.settings(ANALYSES, "analyses", name, key) or job.settings(ANALYSES, "defaults", key))

    settings = {name: {key: setting(name, key) for key in ("place", "observed")} for name in fitted_analyses(job)}
    return _one_for_each_place(settings, named_headlines(job))
