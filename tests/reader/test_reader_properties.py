"""The reader on random tables."""

import contextlib
import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from table_forms import SAVERS, delimited, reading, values

from malariafit.base.errors import UserError
from malariafit.reader.layout.headings import meaning_of, role_of

SPELL_NUMBER = [int, float, str, "{:,}".format, lambda n: f"{n:,}".replace(",", " "), "{:.1f}".format]
YEARLY = st.dictionaries(
    st.integers(1990, 2030), st.integers(0, 10**9) | st.integers(1990, 2030), min_size=1, max_size=6
)


@settings(max_examples=150)
@given(
    table=st.fixed_dictionaries({"cases": YEARLY}, optional={"deaths": YEARLY, "tested": YEARLY}),
    layout=st.sampled_from(["tidy", "long", "wide"]),
    saver=st.sampled_from(list(SAVERS)),
    number=st.sampled_from(SPELL_NUMBER),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    missing=st.sampled_from(["", "-", "NA"]),
    dressed=st.booleans(),
    random=st.randoms(use_true_random=False),
)
def test_random_tables_come_back_from_every_form(table, layout, saver, number, case, missing, dressed, random):
    years = sorted({year for found in table.values() for year in found})
    random.shuffle(years)

    def cell(place, name, year):
        return number(table[name][year] + (place == "Togo")) if year in table[name] else missing

    places = ("Togo", "Côte d'Ivoire")
    if layout == "tidy":
        header, rows = (
            ["place", "year", *table],
            [[p, y, *(cell(p, x, y) for x in table)] for p in places for y in years],
        )
    elif layout == "long":
        header = ["year", "country", "indicator", "value"]
        rows = [[y, p, case(x), cell(p, x, y)] for p in places for y in years for x in table]
    else:
        header = ["country", "indicator", *map(str, years)]
        rows = [[p, case(x), *(cell(p, x, y) for y in years)] for p in places for x in table]
    random.shuffle(rows)
    rows = [list(map(case, header)), *rows]
    if dressed:
        rows.insert(random.randint(1, len(rows)), [])
        rows = [["Malaria returns, 2000; revised"], [], *rows, [], ["Source: a ministry, 2024"]]
    assert values(SAVERS[saver](rows), "CIV") == table


CELLS = st.sampled_from(
    ["", "", "year", "month", "country", "Ghana", "cases", "low", "high", "value", "indicator", "2011", "2012", "5",
     "-", "Jan", "2011-12", "1/2/2011", "Total", "1.234", "#x", "code", "per 1000", "pop", "name", "2011W53", "²"]
)  # fmt: skip


@settings(max_examples=200)
@given(st.lists(st.lists(CELLS, max_size=5), max_size=6), st.sampled_from([None, "cases"]))
def test_a_jumble_of_cells_gives_values_or_a_message_and_never_a_traceback(rows, measure):
    with contextlib.suppress(UserError):
        assert all(x >= 0 for found in values(delimited(rows), measure=measure).values() for x in found.values())


KNOWN_HEADINGS = [
    "Diagnosis", "Notes", "Source", "Code", "ID", "Type", "Year", "Month", "Date", "Total", "Value", "Low", "Deaths",
    "Name", "District", "Indicator", "Status", "Survey", "Language", "", "2021", "User", "Contact", "No", "URL", "Test",
    "DIS_NAME",
]  # fmt: skip
NAMING_PEOPLE_OR_PLACES = ["Country", "Capital", "Entered by", "Region code", "WHO Region"]
KNOWN_TO_NARROW = ["Typhoid fever", "Under 5", "0-4", "Female", "Inpatients", "Suspected", "Private", "Jan-Jun only"]
KNOWN_TO_NARROW += ["Enfants de moins de 5 ans", "P. vivax"]
SERIAL_NUMBERS = ("index", "row", "sn", "serial")
# Under the heading of a wider place, an unknown word is that place's name.
ANY_HEADING = st.sampled_from(KNOWN_HEADINGS) | st.text(st.characters(categories=["L", "Zs"]), max_size=12).filter(
    lambda heading: role_of(heading) not in ("country", "region")
)
UNHEARD_OF = st.from_regex(r"[A-Z][a-z]{2,5}[qxz][a-z]{2,4}( [a-z]{3,6})?|[а-я]{4,8}|M|F|B54", fullmatch=True)
HEADING_OF_CODES = st.sampled_from([*KNOWN_TO_NARROW, "rdt", "under5", "Complete", "Estimated"]) | UNHEARD_OF
HEADING_OF_CODES |= ANY_HEADING
LAYOUTS = ["unplaced", "tidy", "long", "wide"]
ONE_PLACE, FIVE_PLACES = ["Volta"], ["Oti", "Volta", "Bono", "Ahafo", "Ashanti"]


def table_of_cases(layout, places):
    years = {2021: 5100, 2022: 5300}
    return {
        "unplaced": [["Year", "Cases"], *map(list, years.items())],
        "tidy": [["Region", "Year", "Cases"], *([place, *pair] for place in places for pair in years.items())],
        "long": [["Region", "Indicator", "Year", "Value"], *([x, "Cases", *y] for x in places for y in years.items())],
        "wide": [["Region", "Cases 2021", "Cases 2022"], *([place, *years.values()] for place in places)],
    }[layout]


def passes_in_silence(heading, cell, layout, places, position, measure=None):
    """Whether the cases are given with no word on the column, which is not read as a measure of its own either."""
    header, *rows = table_of_cases(layout, places)
    header.insert(position, heading)
    for row in rows:
        row.insert(position, cell)
    try:
        found = reading(delimited([header, *rows]), "Volta", measure=measure)
    except UserError:
        return False
    named = any(cell in warning.partition(": ")[2] or "not read" in warning for warning in found.warnings)
    holds_numbers = meaning_of(heading).measure or heading.strip().lower() in ("2021", *SERIAL_NUMBERS)
    is_a_count = holds_numbers and cell.replace(".", "").isdecimal()
    return not (named or is_a_count) and any(series.values and not series.objections for series in found.series)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("places", [ONE_PLACE, FIVE_PLACES])
def test_the_table_alone_raises_no_question(layout, places):
    plain = reading(delimited(table_of_cases(layout, places)), "Volta")
    assert (len(plain.series[0].values), plain.series[0].objections, plain.warnings) == (2, (), [])


@pytest.mark.parametrize(("layout", "places"), [("unplaced", []), ("wide", ONE_PLACE), ("tidy", FIVE_PLACES)])
def test_no_known_heading_hides_a_narrowing_column(layout, places):
    """Every pair is tried, so that no choice of random examples can pass one by."""
    pairs = [
        *itertools.product(KNOWN_HEADINGS, ["Female", "Jan-Jun only", "Zorqab", "M", "0", "1"]),
        *itertools.product(NAMING_PEOPLE_OR_PLACES, KNOWN_TO_NARROW),
    ]
    assert [(*pair, at) for pair in pairs for at in (0, 4) if passes_in_silence(*pair, layout, places, at)] == []


@settings(max_examples=300)
@given(
    column=st.tuples(ANY_HEADING, st.sampled_from(KNOWN_TO_NARROW) | UNHEARD_OF)
    | st.tuples(HEADING_OF_CODES, st.sampled_from(["0", "1", "2", "9", "1.0"])),
    layout=st.sampled_from(LAYOUTS),
    places=st.sampled_from([ONE_PLACE, FIVE_PLACES]),
    position=st.integers(0, 4),
    measure=st.sampled_from([None, "cases"]),
)
def test_a_narrowing_column_under_any_heading_never_gives_a_silent_value(column, layout, places, position, measure):
    assert not passes_in_silence(*column, layout, places, position, measure)
