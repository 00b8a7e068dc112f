"""Each option that a message offers is followed. It must end in a result, or in a new message that leads on."""

import contextlib
import io
import random
import re
import shlex

import pytest
import typer
from conftest import ROOT
from table_forms import delimited

from malariafit.base.errors import UserError
from malariafit.commands.add import add
from malariafit.reader.document import parsed
from malariafit.tables.folders import table_files
from malariafit.tables.store import places_in, read_stored

FILES = sorted(path for folder in ("misread", "exports") for path in (ROOT / "tests/files" / folder).iterdir())
FLAGS = "ignore-remarks|sum-parts|cumulative|not-cumulative|accept-52-weeks"
WITH_A_WORD = "unit|measure|decimal|financial-year|test"
OPTION = (
    rf'--(?:(?:select|sum|also|column) "[^"]*"|(?:{FLAGS})|(?:{WITH_A_WORD}):? (?!which|is|to)[a-z][\w-]*)(?![\w-])'
)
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
        return []
    if len(earlier) == MOST_STEPS:
        return [f"It leads on and on. {where}"] if offers else []
    found = []
    from_refusal = offers_in(refusal)
    for offer in offers[:MOST_OFFERS] if earlier else offers:
        # A user replaces an option that takes one value, and repeats the others.
        kept = [
            option for option in options if option[0] != offer[0] or not re.fullmatch(f"--({WITH_A_WORD})", offer[0])
        ]
        found += faults(file, [*kept, offer], (*earlier, refusal if offer in from_refusal else ""))
    return found


@pytest.fixture
def empty(tmp_path, monkeypatch, malariafit):
    monkeypatch.chdir(tmp_path)
    malariafit("init", "--empty", ".")
    return tmp_path


def first_place(file):
    with contextlib.suppress(UserError):
        return next(iter(parsed(file.read_bytes(), str(file)).places), "Keta")
    return "Keta"


def test_the_offers_of_a_message_are_all_found():
    message = 'Give --column "A=district" --sum-parts, or --unit per-1000, thousands or count. Or --measure: cases.'
    units = [("--unit", unit) for unit in ("per-1000", "thousands", "count")]
    assert offers_in(message) == [("--column", "A=district", "--sum-parts"), *units, ("--measure", "cases")]


def test_every_remedy_for_the_test_files_leads_somewhere(empty):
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
