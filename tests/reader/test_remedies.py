"""Each option that a message offers is followed. It must end in the right values, or in a message that leads on."""

import contextlib
import io
import random
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer
from conftest import ROOT
from table_forms import delimited, keep_the_pipeline_as_it_is

from malariafit.base.errors import UserError
from malariafit.commands.add import add
from malariafit.reader.document import parsed
from malariafit.tables.folders import table_files
from malariafit.tables.store import places_in, read_stored

FILES = sorted(path for name in ("misread", "exports", "faults") for path in (ROOT / "tests/files" / name).iterdir())
PLACES = {"dhis_pivot_upper.csv": "Upper East", "gt_accra.csv": "Greater Accra", "two_units_one_name.csv": "Tamsa"}
PLACES |= {"two_clinics_one_name.csv": "Norland", "two_districts_one_name.csv": "Surulere", "districts.csv": "Volta"}
# What each file holds, model-labelled. Where the user must say what it means, each answer has its own values.
RIGHT = {
    "52_of_53_weeks.csv": {"": {2020: 338}},
    "dhis2_november_years.csv": {"start": {2022: 100, 2023: 200}, "end": {2023: 100, 2024: 200}},
    "dhis2_september_years.csv": {"start": {2023: 100, 2024: 200}, "end": {2024: 100, 2025: 200}},
    "dhis_zero_year.csv": {"": {2021: 0, 2022: 7300}},
    "districts.csv": {"": {2021: 8200, 2022: 8600}},
    "estimate_median.csv": {"": {2020: 51000, 2021: 48000}},
    "fr_title_under5.csv": {"": {2021: 5100, 2022: 5300}},
    "fractional_counts.csv": {"thousands": {2020: 4100370, 2021: 3980620}, "count": {2020: 4100, 2021: 3981}},
    "gt_accra.csv": {"": {2020: 41000, 2021: 43000, 2022: 45000}},
    "merged_two_places.xlsx": {"": {2020: 61000, 2021: 43000}},
    "select_loop.csv": {"": {2010: 51000, 2013: 48000}},
    "simple_and_severe.csv": {"": {2021: 8000, 2022: 8200}},
    "species.csv": {"": {2020: 1000, 2021: 930}},
    "stamp_estimates.csv": {"": {2021: 410000, 2022: 430000}},
    "total_row_disagrees.csv": {"population": {2022: 7300 / 12}, "": {2022: 7300}},
    "two_clinics_one_name.csv": {"": {2020: 1840}},
    "two_districts_one_name.csv": {
        "Surulere, Oyo": {2014: 0.35},
        "Surulere, Lagos": {2016: 0.03},
        "--also": {2014: 0.35, 2016: 0.03},
    },
    "two_units_one_name.csv": {
        "Tamsa, aB3dE5gH7jK": {2020: 900, 2021: 950},
        "Tamsa, Zq9wX8vU7tS": {2022: 1400, 2023: 1450},
        "--also": {2020: 900, 2021: 950, 2022: 1400, 2023: 1450},
    },
    "zero_years.csv": {"": {2020: 0, 2021: 0, 2022: 5100, 2023: 5300}},
}
ESTIMATES = ("estimate_median.csv", "stamp_estimates.csv", "select_loop.csv")
FLAGS = "ignore-remarks|sum-parts|cumulative|not-cumulative|accept-52-weeks"
WITH_A_WORD = "unit|measure|decimal|financial-year|test"
WITH_A_TEXT = "select|sum|also|column|place"
OPTION = rf'--(?:(?:{WITH_A_TEXT}) "[^"]*"|(?:{FLAGS})|(?:{WITH_A_WORD}):? (?!which|is|to)[a-z][\w-]*)(?![\w-])'
# In "--unit per-1000, thousands or count" and "--measure: cases, deaths", each word is an offer.
OFFER = re.compile(rf"{OPTION}(?: {OPTION})*((?:(?:, | or )(?:per-\d+|thousands|millions|count|deaths|population))*)")
MOST_STEPS, MOST_OFFERS = 8, 3
TABLES = 100
OF_THE_VALUES = "zero for all of|far in the future|has no rows for"  # true however the table is written
APP = typer.Typer()
APP.command()(add)
COMMAND = typer.main.get_command(APP)


def offers_in(message):
    found = []
    for match in OFFER.finditer(message):
        text = re.sub(rf"^(--(?:{WITH_A_WORD})):", r"\1", match[0].removesuffix(match[1]))
        found.append(tuple(shlex.split(text)))
        found += [(found[-1][0], word) for word in re.split(", | or ", match[1]) if word]
    return list(dict.fromkeys(found))


def attempt(file, options):
    """The refusal, if there is one, and the warnings."""
    told = io.StringIO()
    with contextlib.redirect_stderr(told), contextlib.redirect_stdout(io.StringIO()):
        try:
            COMMAND.main([str(file), *(word for option in options for word in option)], standalone_mode=False)
            refusal = ""
        except UserError as error:
            refusal = str(error)
    return refusal, "\n".join(line for line in told.getvalue().splitlines() if line.startswith("Warning"))


def wrongly_stored(file, options):
    """How the values that these options store differ from the file's own, if they do."""
    said = ["", *(word for option in options for word in option)]
    readings = RIGHT.get(file.name, {})
    right = readings.get(
        "--also" if "--also" in said and "--also" in readings else max(readings.keys() & said, default="")
    )
    refusal, _ = attempt(file, [*options, ("--to", "data/followed")])
    stored = {} if refusal else read_stored(Path("data/followed"), "").measures
    shutil.rmtree("data/followed", ignore_errors=True)
    Path("data/choices.yaml").unlink(missing_ok=True)
    if file.name in ESTIMATES and "cases" in stored:
        return [f"Estimates are stored as cases. {options}"]
    return [] if list(stored.values()) == [pytest.approx(right or {})] else [f"It stores {stored}. {options} {refusal}"]


def faults(file, options, earlier=()):
    refusal, warnings = attempt(file, [*options, ("--dry-run",)])
    offers = offers_in(f"{refusal}\n{warnings}")
    where = f"{shlex.join(word for option in options for word in option)}: {refusal or warnings}"
    if refusal in earlier[-1:] and refusal:
        return [f"The remedy changed nothing. {where}"]
    if "once written" in refusal or "Options belong" in refusal:
        return [f"It fails its own check. {where}"]
    if set(offers) & set(options):
        return [f"It asks for what was given. {where}"]
    if not refusal and earlier:
        return wrongly_stored(file, options) if file in FILES else []
    if len(earlier) == MOST_STEPS:
        return [f"It leads on and on. {where}"] if offers else []
    found = []
    from_refusal = offers_in(refusal)
    for offer in offers[:MOST_OFFERS] if earlier else offers:
        # A user replaces an option that takes one value, and repeats the others.
        kept = [
            option
            for option in options
            if option[0] != offer[0] or not re.fullmatch(f"--({WITH_A_WORD}|place)", offer[0])
        ]
        found += faults(file, [*kept, offer], (*earlier, refusal if offer in from_refusal else ""))
    return found


@pytest.fixture
def empty(tmp_path, monkeypatch, malariafit):
    monkeypatch.chdir(tmp_path)
    malariafit("init", "--empty", ".")
    keep_the_pipeline_as_it_is(monkeypatch)
    return tmp_path


def first_place(file):
    with contextlib.suppress(UserError):
        return PLACES.get(file.name) or next(iter(parsed(file.read_bytes(), str(file)).places), "Keta")
    return "Keta"


def test_the_offers_of_a_message_are_all_found():
    message = 'Give --column "A=district" --sum-parts, or --unit per-1000, thousands or count. Or --measure: cases.'
    units = [("--unit", unit) for unit in ("per-1000", "thousands", "count")]
    assert offers_in(message) == [("--column", "A=district", "--sum-parts"), *units, ("--measure", "cases")]


def test_every_remedy_for_the_test_files_leads_to_their_right_values(empty, monkeypatch):
    monkeypatch.setattr("malariafit.study.entries.additions.follow_addition", lambda *_: None)
    found = [f"{file.name} {fault}" for file in FILES for fault in faults(file, [("--place", first_place(file))])]
    assert found == [], "\n\n".join(found)


COLUMNS = {
    "Cases": ["900", "950"],
    "Confirmed cases": ["4100.37", "3980.62"],
    "Suspected cases": ["1.234", "2.345"],
    "Severe cases": ["90", "95"],
    "Uncomplicated cases": ["810", "855"],
    "Cases under 5": ["400", "410"],
    "Incidence": ["210.5", "190.5"],
    "Estimated deaths": ["12.5", "14"],
    "Estimated cases": ["900 [800-990]", "950 [820-999]"],
    "MAL_017": ["700", "720"],
    "Value": ["640", "660"],
    "Population": ["52", "53"],
    "Tested": ["3000", "3100"],
    "Prevalence": ["0.4", "0.3"],
    "Prevalence by RDT (%)": ["24", "18"],
    "Net use": ["0.5", "0.6"],
    "Examined": ["400", "420"],
    "Effectif": ["300", "310"],
    "Zork": ["Blim", "Blim"],
    "Type": ["1", "2"],
    "Notes": ["Jan-Jun only", ""],
}
YEARS = [("2020", "2021"), ("2020", "2021"), ("2019/20", "2020/21"), ("2020", "2020")]
TITLES = [[], [], [], [["Malaria in thousands"]], [["Zorqab returns"]], [["Results by microscopy and RDT"]]]


def random_table(generator):
    headings = generator.sample(sorted(COLUMNS), generator.randint(1, 3))
    rows = [[year, *(COLUMNS[name][at] for name in headings)] for at, year in enumerate(generator.choice(YEARS))]
    return [*generator.choice(TITLES), ["Year", *headings], *rows]


def test_every_remedy_for_random_tables_leads_somewhere(empty):
    generator, found = random.Random(2012), []
    for _ in range(TABLES):
        rows = random_table(generator)
        (empty / "sent.csv").write_bytes(delimited(rows))
        found += [f"{rows} {fault}" for fault in faults("sent.csv", [("--place", "Keta")])[:1]]
    assert found == [], "\n\n".join(found)


def test_no_table_that_add_writes_raises_a_warning_when_it_is_read(empty):
    for number, file in enumerate(file for file in FILES if file.parent.name == "exports"):
        attempt(file, [("--place", first_place(file), "--to", f"data/one_{number}", "--ignore-remarks")])
        attempt(file, [("--batch", f"many_{number}", "--ignore-remarks")])
    folders = [path.parent for path in (empty / "data").glob("*/place.yaml")]
    assert len(folders) > 20
    for folder in folders:
        for place in places_in(folder) or ["Keta"] * bool(table_files(folder)):
            warnings = read_stored(folder, place).warnings
            assert [text for text in warnings if not re.search(OF_THE_VALUES, text)] == []
