"""The reader on random tables."""

import contextlib

from hypothesis import example, given, settings
from hypothesis import strategies as st
from table_forms import SAVERS, delimited, reading, values

from malariafit.base.errors import UserError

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
    "Diagnosis",
    "Notes",
    "Source",
    "Code",
    "ID",
    "Type",
    "Year",
    "Month",
    "Date",
    "Total",
    "Value",
    "Low",
]
KNOWN_HEADINGS += ["Deaths", "Name", "District", "Indicator", "Status", "Survey", "Language", "", "2021"]
NAMING_PEOPLE_OR_PLACES = ["Country", "Capital", "Entered by", "Region code", "WHO Region"]
KNOWN_TO_NARROW = ["Typhoid fever", "Under 5", "0-4", "Female", "Inpatients", "Suspected", "Private", "Jan-Jun only"]
KNOWN_TO_NARROW += ["Enfants de moins de 5 ans", "P. vivax"]
ANY_HEADING = st.sampled_from(KNOWN_HEADINGS) | st.text(st.characters(categories=["L", "Zs"]), max_size=12)
UNHEARD_OF = st.from_regex(r"[A-Z][a-z]{2,5}[qxz][a-z]{2,4}( [a-z]{3,6})?|[а-я]{4,8}|M|F|B54", fullmatch=True)
HEADING_OF_CODES = st.sampled_from([*KNOWN_TO_NARROW, "rdt", "under5", "Complete", "Estimated"]) | UNHEARD_OF
HEADING_OF_CODES |= ANY_HEADING.filter(lambda heading: heading != "Deaths")


@settings(max_examples=400)
@given(
    column=st.tuples(ANY_HEADING, st.sampled_from(KNOWN_TO_NARROW) | UNHEARD_OF)
    | st.tuples(st.sampled_from(NAMING_PEOPLE_OR_PLACES), st.sampled_from(KNOWN_TO_NARROW[:-3]))
    | st.tuples(HEADING_OF_CODES, st.sampled_from(["0", "1", "2", "9", "1.0"])),
    layout=st.sampled_from(["unplaced", "tidy", "long", "wide"]),
    places=st.sampled_from([["Volta"], ["Oti", "Volta", "Bono", "Ahafo", "Ashanti"]]),
    position=st.integers(0, 4),
    measure=st.sampled_from([None, "cases"]),
)
@example(column=("USER", "M"), layout="tidy", places=["Volta"], position=2, measure=None)
def test_a_narrowing_column_under_any_heading_never_gives_a_silent_value(column, layout, places, position, measure):
    years = {2021: 5100, 2022: 5300}
    header, *rows = {
        "unplaced": [["Year", "Cases"], *map(list, years.items())],
        "tidy": [["Region", "Year", "Cases"], *([place, *pair] for place in places for pair in years.items())],
        "long": [["Region", "Indicator", "Year", "Value"], *([x, "Cases", *y] for x in places for y in years.items())],
        "wide": [["Region", "Cases 2021", "Cases 2022"], *([place, *years.values()] for place in places)],
    }[layout]
    plain = reading(delimited([header, *rows]), "Volta", measure=measure)
    assert (len(plain.series[0].values), plain.series[0].objections, plain.warnings) == (2, (), [])
    for row, cell in zip([header, *rows], [column[0], *[column[1]] * len(rows)], strict=True):
        row.insert(position, cell)
    with contextlib.suppress(UserError):
        found = reading(delimited([header, *rows]), "Volta", measure=measure)
        named = column[0] in ("Source", "Language") and any(column[1] in warning for warning in found.warnings)
        assert named or all(series.objections or not series.values for series in found.series)
