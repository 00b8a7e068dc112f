"""Titles, sheet names, remarks and footnotes that cast doubt on the values beside them."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from malariafit.reader.cells import MARKS, shown, words
from malariafit.reader.document import Entry
from malariafit.reader.headings import has, meaning_of
from malariafit.reader.numbers import is_number
from malariafit.reader.options import Options
from malariafit.reader.periods import MONTH, YEAR, Period, period_in
from malariafit.reader.places import another_region

ANOTHER_DISEASE, UNCONFIRMED, GROUP = "another disease", "unconfirmed cases", "only some people or cases"
PART, FORECAST, ESTIMATE, UNIT = "part of a year", "a forecast", "an estimate", "another unit"
SIGNS = {
    ANOTHER_DISEASE: "cholera|covid|dengue|diarrho?ea|hiv|measles|meningitis|pneumonia|tb|tuberculosis|typhoid"
    "|yellow fever|all causes?",
    UNCONFIRMED: "suspected|presumed|clinical",
    GROUP: "imported|severe|inpatients?|admissions?|children|infants|pregnan(t|cy)|(under|over|<|>) (5|five)s?|u5",
    PART: rf"(?!jan\w* (\d+ )?(to )?dec){MONTH} ({YEAR} )?(to )?{MONTH}|half year|year to date|ytd|incomplete|partial"
    r"|(first|second|third|fourth|1st|2nd|3rd|4th) (half|quarter)|q[1-4]|\d+ months only",
    FORECAST: "projected|projections?|forecasts?|targets?",
    ESTIMATE: "estimated?|modell?ed",
    UNIT: "in (thousands|millions)",
}
# An estimate or a unit in a title is read as part of the values' meaning.
IN_TITLES = {ANOTHER_DISEASE, UNCONFIRMED, GROUP, PART, FORECAST}
IN_LABELS = {UNCONFIRMED, GROUP}
IN_REMARKS = {PART, FORECAST, ESTIMATE}
STAMP = "printed|generated|exported|updated|prepared|downloaded|submitted"  # a date of the file, not of its values
MOST_NOTES = 100
REMEDY = "Settle it with --select, --year or --unit. If the values are right as they stand, give --ignore-remarks."


@functools.lru_cache(maxsize=100_000)
def _signs(text: str) -> dict[str, str]:
    """What the text suggests, with the words that suggest it."""
    found = {sign: re.search(rf"(?<!\S)(?:{pattern})(?!\S)", words(text)) for sign, pattern in SIGNS.items()}
    return {sign: match[0] for sign, match in found.items() if match}


class Doubt(NamedTuple):
    reason: str
    remedy: str


def doubt_from_remarks(dated: list[tuple[Entry, Period]], measure: str, place: str, options: Options) -> Doubt | None:
    """The first reason to think that these are not the place's own whole-year values. Selected words are no reason."""
    selected = words(" ".join(options.select))
    for entry, period in dated:
        if is_number(entry.cell):
            for text, sign, giveaway in _doubts(entry, period, measure, place, options):
                if not has(re.escape(giveaway), selected):
                    return Doubt(f"{entry.where}: {shown(text)} suggests {sign}.", REMEDY)
    return None


def _doubts(entry: Entry, period: Period, measure: str, place: str, options: Options) -> Iterator[tuple[str, str, str]]:
    table, label = entry.table, " ".join(entry.label)
    titles = (*table.titles, table.sheet)
    texts = [(label, IN_LABELS), *((title, IN_TITLES) for title in titles)]
    texts += [(cell, IN_REMARKS) for index, cell in enumerate(entry.row) if index not in table.roles and cell]
    texts += [(note, IN_REMARKS if _is_about(note, entry, period) else {UNIT}) for note in table.notes[:MOST_NOTES]]
    for text, possible in texts:
        for sign, giveaway in _signs(text).items():
            if sign in possible and _matters(sign, text, entry, period, measure, options):
                yield text, sign, giveaway
    if not table.placed and (found := another_region(titles, place)):
        yield found[0], f"another place than {place}", found[1]
    written = filter(None, map(period_in, (*entry.periods, table.sheet)))
    if not any(period.year for period in written):  # so it was the user who gave the year
        for title in (title for title in titles if not has(STAMP, words(title))):
            for year in set(re.findall(rf"\b{YEAR}\b", title)) - {str(options.year)}:
                yield title, f"another year than {options.year}", year


def _is_about(note: str, entry: Entry, period: Period) -> bool:
    """A footnote is about the rows and columns that carry its mark, and about a year that it names."""
    marked = (*entry.row, entry.table.headings[entry.column.index])
    return (note[0] in MARKS and any(note[0] in cell for cell in marked)) or has(str(period.year), words(note))


def _matters(sign: str, text: str, entry: Entry, period: Period, measure: str, options: Options) -> bool:
    label = " ".join(entry.label)
    meaning = meaning_of(label)
    return {
        ANOTHER_DISEASE: measure != "population" and not has("malaria", words(f"{text} {label}")),
        UNCONFIRMED: measure == "cases" and not has("confirmed|positives?", words(label)),
        PART: measure != "population" and period.kind == "year" and not options.financial_year,
        FORECAST: measure != "population",
        ESTIMATE: measure in ("cases", "deaths", "tested") and not meaning.estimated,
        UNIT: meaning.scale == 1 and not options.unit,
    }.get(sign, True)
