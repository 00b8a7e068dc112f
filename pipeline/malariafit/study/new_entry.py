"""The analysis that suits a place's tables, and its entry in configs/analyses.yaml."""

import itertools
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.files import read_bytes, write_files
from malariafit.base.settings import read_yaml
from malariafit.base.terminal import tell, warn
from malariafit.base.words import listed
from malariafit.base.yaml_editing import with_entry
from malariafit.inference.assembly import FEWEST_YEARS
from malariafit.reader.place_names import same_place
from malariafit.study.batch_config import BATCHES, batch_names
from malariafit.study.fingerprints import lookup
from malariafit.study.job import ANALYSES, RESERVED_FOLDERS
from malariafit.tables.folders import quoted, safe_name, table_files
from malariafit.tables.population import population_for
from malariafit.tables.store import Measures, stored_in

SURVEY_MODEL = "griffin"
FITTED = ("cases", "estimated_cases", "prevalence")  # any one is enough for a fit
Entry = dict[str, Any]


def suited_keys(measures: Collection[str]) -> Entry:
    """What an analysis of these measures must say, beyond the defaults."""
    if "prevalence" in measures:
        return {"model": SURVEY_MODEL, "observed": [name for name in ("cases", "prevalence") if name in measures]}
    if "estimated_cases" in measures and "cases" not in measures:
        return {"observed": ["estimated_cases"], "start": {"series": "estimated_cases"}}
    return {}


def _entries_for(root: Path, file: str, section: str, folder: Path) -> dict[str, Entry]:
    """Those that read the folder, each laid over the top keys of the defaults."""
    defaults = lookup(read_yaml(root / ANALYSES), ["defaults"])
    entries = lookup(read_yaml(root / file), [section]) if (root / file).is_file() else None
    laid = {
        str(name): (defaults if isinstance(defaults, dict) else {}) | entry
        for name, entry in (entries.items() if isinstance(entries, dict) else ())
        if isinstance(entry, dict)
    }
    return {name: x for name, x in laid.items() if (root / str(x.get("data"))).resolve() == (root / folder).resolve()}


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(value)}]" if isinstance(value, list) else value


def _line(name: str, place: str, folder: Path, keys: Entry) -> str:
    return f"{name}: {_flow({'place': quoted(place), 'data': quoted(folder.as_posix())} | keys)}"


def _widen_entry(root: Path, names: Collection[str], place: str, folder: Path) -> bool:
    """Let the entry for surveys alone fit cases too, if it still stands as it was written."""
    text = read_bytes(root / ANALYSES).decode(errors="surrogateescape")
    before, after = suited_keys(["prevalence"]), suited_keys(["cases", "prevalence"])
    for name in names:
        old, new = (_line(name, place, folder, keys) for keys in (before, after))
        entry = lookup(read_yaml(root / ANALYSES), ["analyses", name])
        if text.count(old) == 1 and entry == {"place": place, "data": folder.as_posix()} | before:
            write_files({root / ANALYSES: text.replace(old, new).encode(errors="surrogateescape")})
            print(f"Changed this analysis in {ANALYSES}, to fit the cases too:\n  {new}")
            return True
    return False


def _write_entry(root: Path, stem: str, place: str, folder: Path, keys: Entry) -> None:
    taken = [*(lookup(read_yaml(root / ANALYSES), ["analyses"]) or ()), *batch_names(root), *RESERVED_FOLDERS]
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    name = next(name for name in names if name not in [str(other).casefold() for other in taken])
    line = _line(name, place, folder, keys)
    if edited := with_entry(read_bytes(root / ANALYSES).decode(errors="surrogateescape"), "analyses", line):
        write_files({root / ANALYSES: edited.encode(errors="surrogateescape")})
        print(f"Added this analysis to {ANALYSES}:\n  {line}")
    else:
        warn(f"{ANALYSES}: is laid out in a way that cannot be added to safely.")
        print(f"To fit it, put this line under 'analyses:' in {ANALYSES}:\n  {line}")


def _missing(measures: Measures) -> list[str]:
    observed = suited_keys(measures).get("observed", ["cases"])
    years = sorted({year for name in observed for year in measures.get(name, {})})
    found = [f"{' or '.join(observed)} for {FEWEST_YEARS} years or more"] if len(years) < FEWEST_YEARS else []
    try:
        if years:
            population_for(measures.get("population", {}), list(range(years[0], years[-1] + 1)), "")
    except UserError:
        found.append(f"the population in or near {listed(dict.fromkeys([years[0], years[-1]]))}")
    return found if years or "population" in measures else [*found, "the population"]


def follow_addition(root: Path, folder: Path, place: str, added: Mapping[str, Collection[int]]) -> None:
    """Give the place an analysis if it needs one, and say what to do next. `added` has each measure's years."""
    if not (measures := stored_in(table_files(root / folder), place).measures):
        return
    batches = _entries_for(root, BATCHES, "batches", folder)
    own = {
        name: entry
        for name, entry in _entries_for(root, ANALYSES, "analyses", folder).items()
        if same_place(str(entry.get("place")), place)
    }
    latest = max((year for years in added.values() for year in years), default=0)
    for file, entries in ((ANALYSES, own), (BATCHES, batches)):
        for name, entry in entries.items():
            if isinstance(last := entry.get("last_year"), int) and last < latest:
                warn(f"{name} stops at last_year: {last}. Remove that key from {file} to fit later years.")
    if batches and not own:
        tell(f"Next, run `malariafit run {' '.join(batches)}`.")
        return
    observed = [name for entry in own.values() for name in entry.get("observed") or ()]
    first = [name for name in FITTED if name in measures and set(measures[name]) <= set(added.get(name, ()))]
    if "cases" in first and _widen_entry(root, own, place, folder):
        observed.append("cases")
    unused = [name for name in first if name not in observed] if own else []
    if "prevalence" in unused or (not own and measures.keys() & set(FITTED)):
        _write_entry(root, safe_name(place) + ("_surveys" if own else ""), place, folder, suited_keys(measures))
    elif unused:
        warn(f"No analysis of {place} fits {listed(unused)}. To do so, list it under 'observed' in {ANALYSES}.")
    if missing := _missing(measures):
        tell(f"Before {place} can be fitted, add {listed(missing)}, with `malariafit add`.")
    else:
        tell(f"Next, run `dvc repro` or `malariafit run`{', and then `malariafit diff`' if own else ''}.")
