"""What one text says against one series: the signs that bear on it, and the words that cannot be placed."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from malariafit.reader.cells import has, without, words
from malariafit.reader.layout.file_table import FileTable, ValueCell
from malariafit.reader.layout.headings import meaning_of
from malariafit.reader.measures.choice import Candidate
from malariafit.reader.measures.dating import before_credits
from malariafit.reader.measures.diagnostic_tests import diagnostic_test, tests_named, tests_stated
from malariafit.reader.options import REPORTED, SHARES, Options
from malariafit.reader.periods.calendars import MONTHS, Period
from malariafit.reader.periods.spellings import MONTH, YEAR, period_in, years_in
from malariafit.reader.place_names import country_code, same_place
from malariafit.reader.qualifiers.texts import Text, TextKind, mark_of
from malariafit.reader.regions import is_known, is_region, mentions, places_named
from malariafit.reader.vocabulary import CREDIT, JOINING, MALARIA, TITLES, Sign, significant_words, signs_in, unknown_in

RESTRICTS = "only|except|exclud(es?|ed|ing)|limited|restricted|seulement|uniquement|sauf|apenas|somente|exceto"
DATE = rf"(?:(?:\d\d?(?:st|nd|rd|th)? {MONTH}|{MONTH} \d\d?|\d\d? \d\d?) {YEAR}|{YEAR} \d\d \d\d)(?:[ t]\d\d\w*)*"
WIDER_PLACE = r"(\w+ ){1,2}(region|province|state)|(region|province|provincia|estado) (of|d[eauo]?)( \w+){1,2}"
SLIDES = r"microscop\w+"


class Interpretation(NamedTuple):
    """What the values are being taken for."""

    candidate: Candidate
    measure: str
    place: str
    options: Options


def signs_against(
    taken_as: Interpretation, text: Text, entry: ValueCell, periods: set[Period]
) -> Iterator[tuple[Sign, str]]:
    """The signs in a text that it narrows the values, each with the words that give it away.

    `entry` is one of the values that the text stands by.
    """
    for sign, clue in signs_in(text.text, taken_as.measure).items():
        if sign is Sign.PART:
            clue = _part_of_a_year(taken_as, text, periods)
        if clue and _applies(sign, taken_as, text, words(" ".join(entry.label)), periods):
            yield sign, clue
    if taken_as.measure == "prevalence" and (test := _other_test(taken_as, text, entry)):
        yield Sign.TEST, test
    if text.kind in (TextKind.TITLE, TextKind.NAME, TextKind.CELL) and (
        other := _elsewhere(taken_as.place, text, entry.table)
    ):
        yield Sign.ELSEWHERE, other
    year, written = taken_as.options.year, filter(None, map(period_in, (*entry.periods, entry.table.sheet)))
    if text.kind is TextKind.TITLE and year and not any(period.year for period in written):  # so the user gave the year
        yield from ((Sign.ANOTHER_YEAR, str(other)) for other in years_in(before_credits(text.text)) - {year})


def _other_test(taken_as: Interpretation, text: Text, entry: ValueCell) -> str:
    """The test that the text names, if it is not the value's own.

    A title or a note may speak of both tests, where each value states its own.
    """
    if (tests_stated(entry) or taken_as.options.test) and text.kind not in (TextKind.CELL, TextKind.NAME):
        return ""
    return min(tests_named([text.text]) - {diagnostic_test(entry, taken_as.options)}, default="")


def _applies(sign: Sign, taken_as: Interpretation, text: Text, label: str, periods: set[Period]) -> bool:
    """Whether a sign in this text bears on the values.

    A title may list several things, of which the label names the one that was read.
    """
    measure, meaning, said = taken_as.measure, taken_as.candidate.meaning, words(text.text)
    beside = said if text.kind in (TextKind.CELL, TextKind.NAME) else f"{said} {label}"
    years = years_in(said)
    timely = not years or any(min(years) <= (period.year or 0) <= max(years) for period in periods)
    match sign:
        case Sign.DISEASE:
            return measure != "population" and not has(MALARIA, beside)
        case Sign.UNCONFIRMED:
            return measure == "cases" and not has("confirmed|positives?", said if text.kind is TextKind.CELL else label)
        case Sign.TEST if measure == "prevalence":
            return text.kind in (TextKind.CELL, TextKind.NAME) or not tests_named([label])
        case Sign.TEST:
            return measure in REPORTED and not (has(SLIDES, said) and has("rdts?|tdr|rapid", said))
        case Sign.KIND | Sign.GROUP:
            return not has("includ(es?|ed|ing)", said) or bool(has(f"not|{RESTRICTS}", said))
        case Sign.OWNED:
            return text.kind in (TextKind.CELL, TextKind.NAME) or meaning_of(label).measure != "net_use"
        case Sign.FORECAST:
            return measure != "population" and timely
        case Sign.ESTIMATE if measure == "prevalence":
            return timely and not meaning.estimated and bool(has("modell?ed", said))
        case Sign.ESTIMATE:
            of_others = text.kind is TextKind.TITLE and has("population|reported|confirmed", beside)
            return timely and not meaning.estimated and measure in REPORTED and not of_others
        case Sign.UNIT:  # in a title, it is read as part of the values' meaning
            return text.kind is not TextKind.TITLE and meaning.scale == 1 and not taken_as.options.unit
    return True


def _part_of_a_year(taken_as: Interpretation, text: Text, periods: set[Period]) -> str:
    """The words that suggest the values cover only part of a year, if any.

    A date alone is the file's own. "As of" a date, the year may not be over.
    """
    if taken_as.measure in ("population", *SHARES):
        return ""
    may_be_a_name = text.kind in (TextKind.CREDIT, TextKind.PROPER, TextKind.PLACED)
    if may_be_a_name and not has(RESTRICTS, words(text.text)):  # April is a name too
        return ""
    said, years = before_credits(text.text), {period.year for period in periods if period.kind == "year"}
    cut_off = has(rf"(as (of|at|on)|to|until|through|au|ate) {DATE}", said)
    clue = signs_in(said if cut_off else without(DATE, said)).get(Sign.PART, "")
    if clue in MONTHS and (taken_as.options.financial_year or (cut_off and MONTHS[clue] == 12)):
        return ""
    return clue if years & (years_in(said) or years) else ""


def _elsewhere(place: str, text: Text, table: FileTable) -> str:
    """A known place that the text names and that is not this one, unless a title names this one too.

    A country heads its regions' returns.
    """
    if not place or (table.placed and (text.kind is TextKind.TITLE or not is_known(place))):
        return ""
    is_country = len(place) > 2 and bool(country_code(place))
    named = [name for name in places_named(significant_words(text.text)) if is_region(name) or is_country]
    if not (others := [name for name in named if not same_place(name, place)]):
        return ""
    ours = text.kind is TextKind.TITLE and mentions(table.title_words, place)
    return "" if ours and not (is_country and is_region(others[0])) else others[0]


def unknown_words(taken_as: Interpretation, text: Text, table: FileTable) -> list[str]:
    if text.kind is TextKind.NAME:
        label = f"{taken_as.measure} {text.text}" if taken_as.measure in SHARES else text.text
        return [] if meaning_of(label).plain or taken_as.candidate.meaning.plain else [text.text]
    said = significant_words(text.text.removeprefix(mark_of(text.text)), taken_as.measure)
    for own in filter(None, map(words, (taken_as.place, *taken_as.options.also, *taken_as.candidate.label))):
        said = without(re.escape(own), said)
    if text.column is not None and text.kind is not TextKind.CREDIT:  # in a cell, even "A" or "4" may name a group
        numbers = [word for word in without(rf"{DATE}|{YEAR}", said).split() if re.search(r"\d", word)]
        return [said] if said in JOINING else unknown_in(said, ("true", "false", "yes")) + numbers
    if table.placed or mentions(table.title_words, taken_as.place):
        said = without(WIDER_PLACE, said)
    unknown = unknown_in(without(f"{DATE}|{CREDIT}", said), TITLES)
    unknown = [word for word in unknown if text.column is not None or not re.fullmatch("[a-z]", word)]
    names = {cell for index in table.place_columns if unknown for cell in table.distinct(index)}
    return [word for word in unknown if not any(word in words(name).split() for name in names)]
