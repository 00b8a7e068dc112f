"""One series of entries as one value for each year, and for each of its parts."""

import datetime
import itertools
import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from malariafit.base.errors import UserError
from malariafit.reader.cells import cell_at, option, shown, some_of
from malariafit.reader.layout.file_table import ValueCell
from malariafit.reader.layout.named_columns import column_option
from malariafit.reader.measures.dating import Dated
from malariafit.reader.numbers import LARGEST, are_flags, decimal_mark, ends_of, is_number, numbers_in
from malariafit.reader.observation import Observation, Value
from malariafit.reader.options import Options
from malariafit.reader.periods.calendars import Period, parts_in
from malariafit.reader.vocabulary import TITLES, significant_words, signs_in, unknown_in
from malariafit.reader.whole_years import whole_years

MOST_PER_HEAD = 5  # cases in a year
SAY_WHICH = "Say which they are: --cumulative or --not-cumulative."
LEFT_OUT = "and is left out."
MANY = 50  # in a period; fewer can fall to zero by chance
FEWEST_FOR_RUNNING_TOTALS = 8  # months of a year in progress. Fewer may be one season's rise
INCIDENTAL = (
    "identifier",
    "stamp",
    "copy",
    "working",
    "calendar",
    "code",
    "examined",
    "fieldwork",
    "first",
    "last",
)  # these differ between any two rows
Kinds = dict[tuple[str, int], dict[int, Value]]  # a year's values, by their kind of period and weekday, then by number


class Counts(NamedTuple):
    years: dict[int, Value]
    parts: list[Observation]
    summed: frozenset[int]  # the years that are given only by those parts
    unfinished: dict[int, str]  # the warning of each year that they do not cover


def values_in(
    dated: Dated, numbers: Callable[[ValueCell], list[float]], warnings: list[str]
) -> Iterator[tuple[ValueCell, Period, Value | None]]:
    """Each entry with its period and the value that its cell holds.

    `numbers` gives none, one, or three with the bounds.
    """
    checked = None
    for entry, period in dated:
        if entry.row is not checked:
            _check_width(entry, warnings)
            checked = entry.row
        try:
            given = numbers(entry)
        except ValueError as error:
            raise UserError(f"{entry.where}, under {entry.table.heading(entry.column.index)}: {error}.") from error
        if len(given) == 3:
            if not given[1] <= given[0] <= given[2]:
                warnings.append(f"{entry.where}: the value lies outside its own bounds.")
            yield entry, period, Value(*given)
        else:
            yield entry, period, Value(given[0]) if given else None


def by_period(
    dated: Dated, numbers: Callable[[ValueCell], list[float]], warnings: list[str]
) -> dict[Period, dict[str, Value]]:
    """The value of each part of the place in each period."""
    seen: dict[tuple[Period, str], ValueCell] = {}
    periods: dict[Period, dict[str, Value]] = {}
    for entry, period, value in values_in(dated, numbers, warnings):
        parts = periods.setdefault(period, {})
        if value:
            earlier = seen.setdefault((period, entry.part), entry)
            if earlier is not entry and (earlier.table is entry.table or parts[entry.part] != value):
                raise UserError(repeated(earlier, entry))
            parts[entry.part] = value
    return periods


def by_year(dated: Dated, measure: str, per: int, options: Options, warnings: list[str]) -> Counts:
    cells = [cell for entry, _ in dated for cell in (entry.cell, *ends_of(entry.bounds))]
    decimal = options.decimal or decimal_mark(cells, MOST_PER_HEAD * per or LARGEST)

    def numbers(entry: ValueCell) -> list[float]:
        in_cell = numbers_in(entry.cell, decimal, whole=not per)
        ends = ends_of(entry.bounds) if len(in_cell) == 1 else ()
        return in_cell + [number for cell in ends for number in numbers_in(cell, decimal, whole=not per)]

    periods = by_period([pair for pair in dated if options.year in (None, pair[1].year)], numbers, warnings)
    where = dated[0][0].table.where if dated else ""
    if per and any(entry.part for entry, _ in dated):
        raise UserError(f"{where}: holds rates, which cannot be summed over places. Use the counts.")
    warnings += _absent_parts(periods, {entry.part for entry, _ in dated}, measure, where)
    years: dict[int, Kinds] = {}
    for period, parts in periods.items():
        by_number = years.setdefault(period.year or 0, {}).setdefault((period.kind, period.weekday), {})
        if parts:
            by_number[period.number] = parts.get("") or Value(math.fsum(part.value for part in parts.values()))
    totals, kept, unfinished = {}, [], {}
    for year, kinds in sorted(years.items()):
        told = len(warnings)
        if total := _total(year, kinds, measure, per, options, where, warnings):
            totals[year] = total
        # The months of a financial year are not shifted to their true dates.
        if measure != "population" and not options.financial_year and (own := _parts(year, kinds, measure, options)):
            kept += own
            if short := [warning for warning in warnings[told:] if warning.endswith(LEFT_OUT)]:
                unfinished[year] = short[0]
    summed = {row.year for row in whole_years(kept) if not years[row.year].get(("year", 0))}
    return Counts(totals, kept, frozenset(summed), unfinished)


def _parts(year: int, kinds: Kinds, measure: str, options: Options) -> list[Observation]:
    """The year's months, quarters or weeks. Days are added up into months, and running totals are taken apart."""
    rows = []
    for (kind, weekday), given in kinds.items():
        values = {number: value.value for number, value in sorted(given.items())}
        if options.cumulative:
            before = {0: 0.0} | values
            values = {number: value - before[number - 1] for number, value in values.items() if number - 1 in before}
        if kind == "year" or not values or min(values.values()) < 0:
            continue
        if kind == "day":
            kind, values = "month", _whole_months(year, values)
        elif max(values) > parts_in(year, kind, weekday):  # weeks of some other reckoning, whose days are not known
            continue
        rows += [Observation.of_part(measure, Period(year, kind, number, weekday), x) for number, x in values.items()]
    return rows


def _whole_months(year: int, by_day: dict[int, float]) -> dict[int, float]:
    months: dict[int, list[float]] = {}
    for day in range(1, parts_in(year, "day", 0) + 1):
        month = (datetime.date(year, 1, 1) + datetime.timedelta(day - 1)).month
        months.setdefault(month, []).append(by_day.get(day, math.nan))
    return {month: total for month, days in months.items() if not math.isnan(total := math.fsum(days))}


def _absent_parts(periods: dict[Period, dict[str, Value]], parts: set[str], measure: str, where: str) -> list[str]:
    absent: dict[tuple[str, ...], list[str]] = {}
    for period, given in periods.items():
        if given and (names := tuple(sorted(parts - set(given)))):
            when = f"{period.kind} {period.number} of {period.year}" if period.kind != "year" else str(period.year)
            absent.setdefault(names, []).append(when)
    return [
        f"{where}: {measure} are missing for {some_of(names)} in {', '.join(when[:6])}{' and later' * bool(when[6:])}, "
        "so the sum may be too low."
        for names, when in absent.items()
    ]


def _check_width(entry: ValueCell, warnings: list[str]) -> None:
    """Refuse a row that is wider than its header, and warn of one that is narrower.

    In a text file, 928,220 without quotation marks is two cells, and moves all that follow.
    """
    headings, row = entry.table.headings, entry.row
    if entry.table.sheet or not any(headings) or (len(row) == len(headings) and headings[-1]):
        return
    named = max(index for index, heading in enumerate(headings) if heading) + 1
    split = any(re.fullmatch(r"\d{1,3},\d{3}", f"{left},{right}") for left, right in itertools.pairwise(row))
    if any(map(is_number, row[named:])) or (split and len(row) > max(len(headings), len(entry.table.rows[0][1]))):
        raise UserError(
            f"{entry.where}: has more cells than the header has names. If a number holds a comma, as 928,220 does, "
            "take the comma out or put the number in quotation marks."
        )
    if len(row) < named:
        warnings.append(f"{entry.where}: has fewer cells than the header. Check that the file is not cut short.")


def repeated(earlier: ValueCell, entry: ValueCell) -> str:
    """The message for two rows that give the same period.

    Choosing one of two rows is advised only where it can hold the whole value, and not a part of it.
    """

    def is_whole(text: str) -> bool:
        return not are_flags([text]) and not signs_in(text) and not unknown_in(significant_words(text), TITLES)

    table, remedy = entry.table, "Keep one value for each period."
    if table.placed and entry.cell != earlier.cell:
        remedy = "If they are two places, give each a name of its own. If one is out of date, remove it."
    pairs = {at: (cell_at(earlier.row, at), cell_at(entry.row, at)) for at in table.roles if table is earlier.table}
    at = next((at for at, (one, other) in pairs.items() if one != other and table.roles[at] not in INCIDENTAL), None)
    around = [(earlier.table.sheet, table.sheet), *zip(earlier.table.titles[-1:], table.titles[-1:], strict=False)]
    if differing := pairs[at] if at is not None else next((pair for pair in around if pair[0] != pair[1]), None):
        under = "" if at is None else f" under {table.heading(at)}"
        remedy = (
            f"They differ{under}, with {shown(differing[0])} and {shown(differing[1])}, and are not added together."
        )
        telling_apart = [text for text in differing if text and not (text in earlier.row and text in entry.row)]
        if choices := [option("select", text) for text in telling_apart if is_whole(text) or at in table.place_columns]:
            remedy += f" If one holds the whole value, choose it with {' or '.join(choices)}."
        elif at is not None and table.roles[at] in ("text", "numbers"):
            month, district = (column_option(table.headings, at, role) for role in ("month", "district"))
            remedy += f" If they are months, give {month}. If they are parts of the place, give {district} --sum-parts."
        remedy += "" if choices else " Use --select only for one that holds the whole value."
    elif table is earlier.table and earlier.row is not entry.row and table.columns[1:]:
        remedy += " If a column of numbers holds months, name it with --column HEADING=month."
    first = f"row {earlier.number}" if earlier.table.where == table.where else earlier.where
    return f"{entry.where}: {' '.join(entry.periods) or 'the year'} is repeated: {first} has it too. {remedy}"


def _rise(values: list[float]) -> bool:
    """Whether the values rise as running totals do."""
    return values == sorted(values) and values[-1] >= len(values) * values[0] / 2 > 0


def _total(
    year: int,
    kinds: Kinds,
    measure: str,
    per: int,
    options: Options,
    where: str,
    warnings: list[str],
) -> Value | None:
    """The year's value. A file may give it twice, as a year and as months, and then the two must agree."""
    totals: dict[str, Value] = {}
    for (kind, weekday), parts in kinds.items():
        needed, values = parts_in(year, kind, weekday), [parts[number].value for number in sorted(parts)]
        given = len(parts.keys() & range(1, needed + 1))
        lacks_one_week = (kind, given, needed) == ("week", 52, 53)
        shortfall = f"{where}: {year} has {measure} for {given} of its {needed} {kind}s"
        doubt = f"{where}: {measure} rise with every {kind} of {year}, as running totals do."
        if kind == "year":
            totals |= {kind: parts[1]} if parts else {}
        elif per:
            raise UserError(f"{where}: holds rates by {kind}, which cannot be summed to a year. Use the counts.")
        elif measure == "population":
            totals |= {kind: Value(sum(values) / len(values))} if values else {}
        elif given < needed and not (lacks_one_week and options.accept_52_weeks):
            if not kinds.get(("year", 0)):
                remedy = " To take it as whole, give --accept-52-weeks." if lacks_one_week else ""
                warnings.append(f"{shortfall}, {LEFT_OUT}{remedy}")
            if given >= max(FEWEST_FOR_RUNNING_TOTALS, needed / 2) and options.cumulative is None and _rise(values):
                raise UserError(f"{doubt} {SAY_WHICH}")
        else:
            if given < needed:
                warnings.append(f"{shortfall}, and is taken as whole.")
            if _rise(values) and options.cumulative is None and needed >= 4:
                if needed >= 12:
                    raise UserError(f"{doubt} {SAY_WHICH}")
                warnings.append(f"{doubt} They are summed; if that is wrong, use --cumulative.")
            expects_some = kind != "day" and measure != "presumed"
            if 0 in values and expects_some and sum(values) >= MANY * sum(map(bool, values)) > 0:
                when = f"{values.count(0)} of the {needed} {kind}s" if values[-1] else f"the last {kind}"
                warnings.append(f"{where}: {measure} are 0 in {when} of {year}. Check that the year is whole.")
            totals[kind] = Value(values[-1] if options.cumulative else math.fsum(values))
    if len({round(total.value, 6) for total in totals.values()}) > 1:
        disagreement = " but ".join(f"{total.value:,.0f} by {kind}" for kind, total in totals.items())
        raise UserError(f"{where}: {measure} in {year} come to {disagreement}. Correct one, or remove its rows.")
    return totals.get("year") or next(iter(totals.values()), None)
