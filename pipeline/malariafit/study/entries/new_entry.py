"""The analysis or batch that suits a folder's tables, and its entry in configs/."""

import itertools
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.files import read_bytes, write_files
from malariafit.base.settings import read_yaml
from malariafit.base.terminal import tell, warn
from malariafit.base.words import listed
from malariafit.base.yaml_editing import with_entry, with_value
from malariafit.inference.analysis import NAME
from malariafit.inference.assembly import FEWEST_YEARS
from malariafit.reader.options import FITTED
from malariafit.reader.place_names import same_place
from malariafit.study.batches.batch_config import BATCHES, batch_names
from malariafit.study.job import ANALYSES, RESERVED_FOLDERS, require_own_folder
from malariafit.tables.batch_adding import Causes
from malariafit.tables.batch_layout import are_countries
from malariafit.tables.folders import DATA, quoted, safe_name, table_files
from malariafit.tables.membership import membership_in
from malariafit.tables.population import population_for
from malariafit.tables.store import Stored, places_in, stored_in

SURVEY_MODEL = "griffin"
SECTIONS = {ANALYSES: "analyses", BATCHES: "batches"}
SUITED = ("model", "observed", "start")  # the keys that follow from the measures
OF_ANY_MODEL = {"place", "data", "question", "first_year", "last_year", "seed", "sampling", "skip"}
OF_ANY_MODEL |= {"automatic", "caption", "map", "pool", "places", "one_health_system", "classes"}
Keys = dict[str, Any]


def keys_for_measures(measures: Collection[str]) -> Keys:
    """The least that an analysis of these measures must say, beyond the defaults. Only surveys need another model."""
    if "prevalence" in measures:
        return {"model": SURVEY_MODEL, "observed": [name for name in ("cases", "prevalence") if name in measures]}
    if "estimated_cases" in measures and "cases" not in measures:
        return {"observed": ["estimated_cases"], "start": {"series": "estimated_cases"}}
    return {}


def suited_keys(measures: Collection[str]) -> Keys:
    """The keys of a new analysis or batch. The papers' models would put R0 near 1 everywhere."""
    return {"model": SURVEY_MODEL, "observed": keys_for_measures(measures).get("observed", ["cases"])}


def _section(root: Path, file: str, name: str) -> Keys:
    content = read_yaml(root / file) if (root / file).is_file() else None
    section = content.get(name) if isinstance(content, dict) else None
    return {str(key): value for key, value in section.items()} if isinstance(section, dict) else {}


def _entries_for(root: Path, file: str, folder: Path) -> dict[str, Keys]:
    """The entries that read the folder, each laid over the top keys of the defaults."""
    defaults = _section(root, ANALYSES, "defaults")
    entries = _section(root, file, SECTIONS[file])
    laid = {name: defaults | entry for name, entry in entries.items() if isinstance(entry, dict)}
    return {name: x for name, x in laid.items() if (root / str(x.get("data"))).resolve() == (root / folder).resolve()}


def _flow(value: Any, key: str = "") -> str:
    """The value as one line of YAML. The words that this module chooses stand bare, and any other text is quoted."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name}: {_flow(item, name)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(_flow(item, key) for item in value)}]"
    return value if key in ("model", "observed", "series") else quoted(value)


def _write_entry(root: Path, file: str, name: str, keys: Keys) -> None:
    """Add the entry, or change the one of this name."""
    section, earlier = SECTIONS[file], _section(root, file, SECTIONS[file])
    exists = name in earlier
    text = read_bytes(root / file).decode(errors="surrogateescape") if (root / file).is_file() else "format: 1\n"
    is_text = re.fullmatch(r"[A-Za-z][\w-]*", name) and name.lower() not in ("true", "false", "null")
    line = f"{name if is_text else quoted(name)}: {_flow(keys)}"
    kind = "analysis" if file == ANALYSES else "batch"
    if edited := with_value(text, section, name, _flow(keys)) if exists else with_entry(text, section, line):
        write_files({root / file: edited.encode(errors="surrogateescape")})
        print(f"Changed this {kind} in {file}:\n  {line}" if exists else f"Added this {kind} to {file}:\n  {line}")
        if keys.get("model") == SURVEY_MODEL != earlier.get(name, {}).get("model"):
            tell(f"{SURVEY_MODEL} is a model of falciparum malaria. It does not suit a place where much is vivax.")
    else:
        warn(f"{file}: has comments or a layout that cannot be edited safely.")
        print(f"To fit it, put this line under '{section}:' in {file}{', in place of its entry' * exists}:\n  {line}")


def _following(entry: Keys, measures: Collection[str]) -> Keys | None:
    """The entry with the keys that suit these measures. None, if the user chose its model or set it up for one.

    An entry that names no model keeps that of the defaults, until it has a survey to fit.
    """
    suited = suited_keys if "model" in entry else keys_for_measures
    fitted = [name for name in FITTED if name in measures]
    earlier = [suited(some) for size in range(len(fitted) + 1) for some in itertools.combinations(fitted, size)]
    own = {key: entry[key] for key in SUITED if key in entry}
    if own not in earlier or not entry.keys() <= {*SUITED, *OF_ANY_MODEL}:
        return None
    wanted = suited(measures)
    return {key: value for key, value in (entry | wanted).items() if key in wanted or key not in SUITED}


def _held(stored: Stored) -> set[str]:
    """The measures that it has, if only for part of a year."""
    return {*stored.held, *(part.measure for part in stored.parts)}


def _missing(stored: Stored, fewest_years: int = FEWEST_YEARS) -> list[str]:
    observed = suited_keys(_held(stored))["observed"]
    years = sorted({row.year for row in stored.rows if row.measure in observed})
    needed = f"{fewest_years} years or more" if fewest_years > 1 else "a whole year"
    missing = [f"{' or '.join(observed)} for {needed}"] if len(years) < fewest_years else []
    try:
        if years:
            population_for(stored.measures.get("population", {}), list(range(years[0], years[-1] + 1)), "")
    except UserError:
        missing.append(f"the population in or near {listed(dict.fromkeys([years[0], years[-1]]))}")
    return missing if years or "population" in stored.held else [*missing, "the population"]


def _warn_of_last_years(entries: dict[str, Keys], file: str, latest: int) -> None:
    for name, entry in entries.items():
        if isinstance(last := entry.get("last_year"), int) and last < latest:
            warn(f"{name} stops at last_year: {last}. Remove that key from {file} to fit later years.")


def _free_name(root: Path, stem: str) -> str:
    taken = {name.casefold() for name in (*_section(root, ANALYSES, "analyses"), *batch_names(root), *RESERVED_FOLDERS)}
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken)


def follow_addition(root: Path, folder: Path, place: str, added: Mapping[str, Collection[int]]) -> None:
    """Give the place an analysis that fits its measures, and say what to do next. `added` has each measure's years."""
    stored = stored_in(table_files(root / folder), place)
    if not (held := _held(stored)):
        return
    batches = _entries_for(root, BATCHES, folder)
    own = {
        name: x for name, x in _entries_for(root, ANALYSES, folder).items() if same_place(str(x.get("place")), place)
    }
    latest = max((year for years in added.values() for year in years), default=0)
    _warn_of_last_years(own, ANALYSES, latest)
    _warn_of_last_years(batches, BATCHES, latest)
    if batches and not own:
        tell(f"Next, run `malariafit run {' '.join(batches)}`.")
        return
    observed = {name for entry in own.values() for name in entry.get("observed") or ()}
    held_before = {row.measure for row in stored.rows if row.year not in added.get(row.measure, ())}
    unused = [name for name in FITTED if name in stored.held and name not in held_before | observed]
    keys = {"place": place, "data": folder.as_posix()} | suited_keys(held)
    if not own and held & set(FITTED):
        _write_entry(root, ANALYSES, _free_name(root, safe_name(place)), keys)
    elif unused:
        name = next(iter(own))
        entry = _section(root, ANALYSES, "analyses")[name]
        following = _following(entry, stored.held) if len(own) == 1 else None
        if following and following != entry:
            _write_entry(root, ANALYSES, name, following)
        elif "prevalence" in unused:
            tell(f"You have set up {listed(own)} for a model of counts, so the surveys get an analysis of their own.")
            _write_entry(root, ANALYSES, _free_name(root, f"{safe_name(place)}_surveys"), keys)
        else:
            warn(f"No analysis of {place} fits {listed(unused)}. To do so, list it under 'observed' in {ANALYSES}.")
    if missing := _missing(stored):
        tell(f"Before {place} can be fitted, add {listed(missing)}, with `malariafit add`.")
    elif any((root / "outputs" / name / "summary.json").is_file() for name in own):
        tell("Next, run `malariafit run`, and then `malariafit diff` to see what changed.")
    else:
        tell("Next, run `malariafit run`, or add more data first.")


def batch_folder(root: Path, name: str, to: Path | None) -> Path:
    """The folder that the batch's entry names, or else the one for a new batch."""
    if not NAME.fullmatch(name):
        raise UserError("--batch: the name becomes a folder, so it may hold only letters, digits, _ and -.")
    others = [other for other in batch_names(root) if other != name]
    require_own_folder(name, [*_section(root, ANALYSES, "analyses"), *others], "--batch")
    entry = _section(root, BATCHES, "batches").get(name)
    if entry is None:
        return to or Path(DATA, safe_name(name))
    folder = Path(str((_section(root, ANALYSES, "defaults") | entry).get("data")))
    if to and (root / to).resolve() != (root / folder).resolve():
        raise UserError(f"--to: the batch {name} keeps its tables in {folder.as_posix()}. Leave the option out.")
    return folder


def _why_apart(folder: Path, places: list[str]) -> str:
    """Why a batch's places are not of one health system. Empty if nothing shows that."""
    if are_countries(places):
        return "Its places are countries"
    countries = membership_in(folder).countries
    return f"Its places lie in {len(countries)} countries" if countries[1:] else ""


def follow_batch_addition(root: Path, name: str, folder: Path, map_file: Path | None, latest_year: int) -> None:
    """Write the batch's entry or bring it up to date, and say what its places still lack."""
    files = table_files(root / folder)
    entry, places = _section(root, BATCHES, "batches").get(name), places_in(root / folder)
    if not places:
        tell(f"Next, add the counts of its places, with `malariafit add FILE --batch {name}`.")
        return
    apart = _why_apart(root / folder, places)
    tied = not apart if entry is None else bool(entry.get("one_health_system"))
    measures: set[str] = set()
    lacking, ready = Causes(), False
    for place in places:
        own = stored_in(files, place)
        measures |= _held(own)
        surveys_alone = suited_keys(_held(own))["observed"] == ["prevalence"]  # one will do, with no population
        if not surveys_alone and (missing := _missing(own, 1 if tied else FEWEST_YEARS)):
            lacking.note(place, f"{place} cannot be fitted until you add {listed(missing)}.")
        else:
            ready = True
    keys: Keys
    if entry is None:
        keys = {"data": folder.as_posix()} | suited_keys(measures) | {"pool": True, "automatic": True}
        keys |= {"one_health_system": True} if tied else {}
    else:
        keys = _following(entry, measures) or dict(entry)
    if map_file:
        earlier = keys.get("map")
        keys["map"] = earlier | {"file": map_file.as_posix()} if isinstance(earlier, dict) else map_file.as_posix()
    if keys != entry:
        _write_entry(root, BATCHES, name, keys)
    if entry is None and tied:
        tell(
            "Its places are taken to share one health system, so their counts show how they differ. If they lie in "
            f"several countries, set 'one_health_system: false' in {BATCHES}."
        )
    elif entry is None:
        tell(f"{apart}, so they are not taken to share a health system. If they do, set 'one_health_system: true'.")
    elif tied and apart:
        warn(f"{apart}, but {name} ties them to one health system. Set 'one_health_system: false' in {BATCHES}.")
    _warn_of_last_years({name: keys}, BATCHES, latest_year)
    if unused := [x for x in ("cases", "prevalence") if x in measures and x not in keys.get("observed", ["cases"])]:
        warn(f"{name} does not fit {listed(unused)}. To do so, list it under 'observed' in {BATCHES}.")
    tell("\n".join([*lacking.lines(), *([f"Next, run `malariafit run {name}`."] if ready else [])]))
