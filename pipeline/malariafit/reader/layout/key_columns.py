"""Settling between several columns that each seem to give the period, or the place."""

import datetime
import re

from malariafit.reader.cells import Row, cell_at, mostly, without, words
from malariafit.reader.layout.headings import IDENTIFIER, PLACES, TIMES, likely_role, role_of
from malariafit.reader.periods.calendars import dates_of, irregularity
from malariafit.reader.periods.spellings import has_years, is_date, period_in, years_in
from malariafit.reader.regions import is_region
from malariafit.reader.vocabulary import significant_words, spaced, unknown_in

FEWEST_SPACED = 4  # dates, to show their spacing
Cells = list[list[str]]  # a sample of each column, without the missing


def settle_times(roles: dict[int, str], cells: Cells, sample: list[Row], named: dict[int, str]) -> None:
    """Decide which columns date the rows, and change the roles of the rest.

    The user's column gives the years. Failing that, one of years does, and dates that stray from it are stamps. But
    dates that run as periods do are believed before the years beside them, which may be of another calendar.
    """
    ends = [index for index in roles if roles[index] in ("first", "last")]
    if len({roles[index] for index in ends}) == 1:
        roles |= dict.fromkeys(ends, "period")
    dated = [index for index in sorted(roles) if roles[index] in TIMES and has_years(cells[index])]
    dates = [index for index in dated if mostly(is_date, cells[index])]
    ruling = [index for index in dated if index in named] or [index for index in dated if index not in dates]
    starts = [index for index in roles if roles[index] == "first" and mostly(is_date, cells[index])]
    if ruling and ruling[0] not in named and any(_overrule(index, ruling[0], sample) for index in dates + starts):
        numbered = [index for index in roles if roles[index] in TIMES and index not in dates and index not in named]
        roles |= dict.fromkeys(numbered, "calendar")
        return
    for index in (index for index in dated if ruling and index not in ruling):
        pairs = [(years_in(cell_at(row, index)), years_in(cell_at(row, ruling[0]))) for row in sample]
        agreeing = [bool(own & other) for own, other in pairs if own and other]
        if ruling[0] in named or 2 * sum(agreeing) < len(agreeing):
            roles[index] = "stamp" if index in dates else "text"


def _overrule(dates_at: int, years_at: int, sample: list[Row]) -> bool:
    """Whether the dates are those of the periods, and the years beside them are of another calendar or a financial one.

    Such dates are evenly spaced, or keep the same distance from several years. A week may count for the year next to
    its date's, and December's report may be dated in January.
    """
    stated = [(period_in(cell_at(row, dates_at)), period_in(cell_at(row, years_at))) for row in sample]
    dates = dates_of([date for date, _ in stated if date])
    pairs = {
        (dates[date], year.year) for date, year in stated if date in dates and year and year.year and not year.ends
    }
    gaps = [day.year - year for day, year in pairs if (day.year - year, day.month) not in ((1, 1), (-1, 12))]
    days = {day for day, _ in pairs}
    if not any(gaps) or max(gaps) - min(gaps) > 1 or len(days) < FEWEST_SPACED:
        return False
    month_ends = all((day + datetime.timedelta(1)).day == 1 for day in days)
    spaced_evenly = (month_ends or irregularity(days) == 1) and len({day.month for day in days}) > 1
    return spaced_evenly or (min(map(abs, gaps)) > 1 and len({year for _, year in pairs}) > 2)


def settle_places(
    roles: dict[int, str], headings: list[str], cells: Cells, sample: list[Row], named: dict[int, str]
) -> None:
    guessed = [index for index in roles if roles[index] in PLACES and index not in named]
    coded = [index for index in guessed if re.search(rf"\b({IDENTIFIER})\b|(id|code)$", spaced(headings[index]))]
    for index in guessed:
        continents = not any(unknown_in(significant_words(cell), ()) or is_region(cell) for cell in cells[index])
        if roles[index] == "region" and continents and {"country", "place"} & set(roles.values()):
            roles[index] = "parent"
        elif index not in coded and any(
            _is_finer(index, own, roles, headings, cells) for own in named if named[own] == "place"
        ):
            roles[index] = "text"
    levels = [role for index, role in roles.items() if role in PLACES and index not in coded]
    narrowest = max(levels, key=PLACES.index, default="parent")
    for index in coded:  # a code stands for the place itself only where no column gives that level by name
        named_elsewhere = narrowest != "parent" or any(roles[other] in PLACES[1:] for other in coded if other != index)
        if roles[index] in levels or (roles[index] == "place" and named_elsewhere):
            roles[index] = "code" if roles[index] in ("place", narrowest) and roles[index] != "parent" else "identifier"
    for index in roles:
        if (
            roles[index] == "identifier"
            and index not in coded
            and not _stands_for_places(index, roles, sample)
            and not _identifies(headings[index], cells[index], roles)
        ):
            roles[index] = "text"


def _is_finer(index: int, own: int, roles: dict[int, str], headings: list[str], cells: Cells) -> bool:
    """Whether the column divides places more finely than `own`, which the user named as the place."""
    level = likely_role(headings[own])
    by_heading = PLACES.index(roles[index]) >= PLACES.index(level if level in PLACES else "place")
    return by_heading or len(set(cells[index])) > len(set(cells[own]))


def _stands_for_places(index: int, roles: dict[int, str], sample: list[Row]) -> bool:
    """Whether each of several places has a code of its own in this column."""
    for place in (at for at in roles if roles[at] in PLACES):
        pairs = {(cell_at(row, place), cell_at(row, index)) for row in sample}
        if len(pairs) == len({name for name, _ in pairs}) == len({code for _, code in pairs}) > 1:
            return True
    return False


def _identifies(heading: str, cells: list[str], roles: dict[int, str]) -> bool:
    """Whether a column of identifiers is harmless: it numbers the rows, or stands for what another gives by name."""
    stem = without(f"{IDENTIFIER}|per", re.sub(f"({IDENTIFIER})$", "", spaced(heading)))
    if is_serial(heading, cells):
        return len(set(cells)) == len(cells)
    if all(map(str.isdecimal, cells)) and not stem:
        return len(set(cells)) == len(cells) > 1
    role = role_of(stem) or likely_role(stem)
    kin = role in roles.values() or (role in TIMES and set(TIMES) & set(roles.values()))
    return bool(kin or (not stem and len(set(cells)) == len(cells) > 1))


def is_serial(heading: str, cells: list[str]) -> bool:
    """Whether the column numbers the rows.

    A single number shows no series, and may be the code of a group. It needs a heading that leaves no doubt.
    """
    sure = re.fullmatch(r"s ?n|s no|sl no|serial( no| number)?|row|index|unnamed 0", words(heading))
    possible = words(heading) in ("", "n", "no") and len(cells) > 1
    return bool(sure or possible) and cells[:3] in (["0", "1", "2"][: len(cells)], ["1", "2", "3"][: len(cells)])
