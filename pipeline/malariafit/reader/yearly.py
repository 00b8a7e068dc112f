"""One series of entries as one value for each year."""

import itertools
import math
import re
from typing import NamedTuple

from malariafit.base.errors import UserError
from malariafit.reader.cells import cell_at, select_option, shown, words
from malariafit.reader.document import TOTAL, Entry
from malariafit.reader.numbers import LARGEST, decimal_mark, is_number, numbers_in
from malariafit.reader.options import FinancialYear, Options
from malariafit.reader.periods import Period, joined, parts_in, period_in, settle_dates

NOTE = re.compile(r"[*†‡#]|(sources?|notes?|data|prepared|generated|exported|updated)\b|[^\d]+:", re.I)
MOST_PER_HEAD = 5  # cases in a year
MANY = 50  # in a month or week; fewer can fall to zero by chance


class Value(NamedTuple):
    value: float
    low: float | None = None
    high: float | None = None


def by_year(
    dated: list[tuple[Entry, Period]], measure: str, per: int, options: Options, warnings: list[str]
) -> dict[int, Value]:
    cells = [
        cell_at(entry.row, index) for entry, _ in dated for index in (entry.column.index, *entry.column.bounds.values())
    ]
    decimal = options.decimal or decimal_mark(cells, MOST_PER_HEAD * per or LARGEST)
    checked = None
    seen: dict[Period, Entry] = {}
    years: dict[int, dict[str, dict[int, Value]]] = {}
    for entry, period in dated:
        assert period.year
        if options.year not in (None, period.year):
            continue
        if entry.row is not checked:
            _check_width(entry, warnings)
            checked = entry.row
        try:
            found = numbers_in(entry.cell, decimal, whole=not per)
            ends = [
                cell_at(entry.row, entry.column.bounds[end]) for end in ("low", "high") if end in entry.column.bounds
            ]
            bounds = found[1:] or [number for cell in ends for number in numbers_in(cell, decimal, not per)]
        except ValueError as error:
            heading = shown(entry.table.headings[entry.column.index])
            raise UserError(f"{entry.where}, under {heading}: {error}.") from error
        parts = years.setdefault(period.year, {}).setdefault(period.kind, {})
        if found:
            value = Value(found[0], *bounds) if len(bounds) == 2 else Value(found[0])
            earlier = seen.setdefault(period, entry)
            if earlier is not entry and (earlier.table is entry.table or parts[period.number] != value):
                raise UserError(_repeated(earlier, entry))
            if len(bounds) == 2 and not bounds[0] <= value.value <= bounds[1]:
                warnings.append(f"{entry.where}: the value lies outside its own bounds.")
            parts[period.number] = value
    where = dated[0][0].table.where if dated else ""
    totals = {year: _total(year, years[year], measure, per, options, where, warnings) for year in sorted(years)}
    return {year: total for year, total in totals.items() if total}


def with_periods(entries: list[Entry], options: Options, warnings: list[str]) -> list[tuple[Entry, Period]]:
    """Each entry with its period, leaving out totals and notes."""
    kept, periods = [], []
    years = [
        period.year
        for entry in entries
        for text in entry.periods
        if (period := period_in(text)) and period.kind == "year"
    ]
    ignored = ("date", "either date") if len(set(years)) == len(years) > 1 else ()  # then dates of entry
    for entry in entries:
        found = [period for cell in entry.periods if (period := period_in(cell)) and period.kind not in ignored]
        others = [cell for cell in entry.periods if not period_in(cell)]
        undated = not entry.table.columns[0].periods and not entry.table.having("year", "period")
        if undated and not any(period.year for period in found):  # the sheet's name, or the user, gives the year
            found.append(period_in(entry.table.sheet) or Period(options.year))
        if any(TOTAL.search(words(cell)) or NOTE.match(cell) for cell in others):
            continue
        if found and (period := joined(found)).year and (not others or period.kind != "year"):
            kept.append(entry)
            periods.append(period)
        elif not is_number(entry.cell):
            continue
        elif others:
            raise UserError(
                f"{entry.where}: {shown(others[0])} is not a year, quarter, month or week. "
                "Write it as 2012, 2012Q1, January 2012 or 2012W1."
            )
        elif found:
            raise UserError(f"{entry.where}: gives no year. Add a column of years, or name the year with --year.")
        else:
            warnings.append(f"{entry.where}: has a value but no year, and is left out.")
    return list(zip(kept, _calendar_years(kept, settle_dates(periods), options), strict=True))


def _calendar_years(entries: list[Entry], periods: list[Period], options: Options) -> list[Period]:
    def spans(entry: Entry, period: Period) -> bool:
        """2011-12 is a month, unless it stands under "Year" or the whole series runs 2010-11, 2011-12, 2012-13."""
        short = any(re.fullmatch(r"\d{4} \d\d", words(cell)) for cell in entry.periods)
        return period.kind == "financial year" or (short and period.number == ((period.year or 0) + 1) % 100)

    under_year = all(entry.table.having("year") for entry in entries)
    if (len(set(periods)) > 1 or options.financial_year or under_year) and all(map(spans, entries, periods)):
        periods = [
            Period(period.year, "financial year", (period.year or 0) + 1) if period.kind == "month" else period
            for period in periods
        ]
    for entry, period in zip(entries, periods, strict=True):
        if period.kind == "financial year" and not options.financial_year:
            raise UserError(
                f"{entry.where}: {shown(' '.join(entry.periods))} is a financial year, not a calendar year. Say "
                "which year it is to count as: --financial-year start or --financial-year end."
            )
    end = options.financial_year == FinancialYear.end
    return [
        Period(period.number if end else period.year) if period.kind == "financial year" else period
        for period in periods
    ]


def _check_width(entry: Entry, warnings: list[str]) -> None:
    """In a text file, 928,220 without quotation marks is two cells, and moves all that follow."""
    headings, row = entry.table.headings, entry.row
    if entry.table.sheet or (len(row) == len(headings) and headings[-1]):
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


def _repeated(earlier: Entry, entry: Entry) -> str:
    values = {column.index for column in entry.table.columns}
    own = [(entry.table.sheet, earlier.table.sheet)]
    own += zip(entry.table.titles[-1:], earlier.table.titles[-1:], strict=False)
    own += [pair for index, pair in enumerate(zip(entry.row, earlier.row, strict=False)) if index not in values]
    differing = [pair for pair in own if pair[0] != pair[1] and all(pair) and not any(map(is_number, pair))]
    remedy = "Keep one value for each period."
    if differing:
        remedy = f"Rows are never added together: choose with {' or '.join(map(select_option, differing[0]))}."
    first = f"row {earlier.number}" if earlier.table.where == entry.table.where else earlier.where
    return f"{entry.where}: {' '.join(entry.periods) or 'the year'} is repeated: {first} has it too. {remedy}"


def _total(
    year: int,
    kinds: dict[str, dict[int, Value]],
    measure: str,
    per: int,
    options: Options,
    where: str,
    warnings: list[str],
) -> Value | None:
    """The year's value. A file may give it twice, as a year and as months, and then the two must agree."""
    totals: dict[str, Value] = {}
    for kind, parts in kinds.items():
        needed, values = parts_in(year, kind), [parts[number].value for number in sorted(parts)]
        if kind == "year":
            totals |= {kind: parts[1]} if parts else {}
        elif per:
            raise UserError(f"{where}: holds rates by {kind}, which cannot be summed to a year. Use the counts.")
        elif measure == "population":
            totals |= {kind: Value(sum(values) / len(values))} if values else {}
        elif (given := len(parts.keys() & range(1, needed + 1))) < needed:
            if not kinds.get("year"):
                warnings.append(f"{where}: {year} has {measure} for {given} of its {needed} {kind}s, and is left out.")
        else:
            rising = values == sorted(values) and values[-1] >= len(values) * values[0] / 2 > 0
            if rising and options.cumulative is None and needed >= 4:
                doubt = f"{where}: {measure} rise with every {kind} of {year}, as running totals do."
                if needed >= 12:
                    raise UserError(f"{doubt} Say which they are: --cumulative or --not-cumulative.")
                warnings.append(f"{doubt} They are summed; if that is wrong, use --cumulative.")
            if not values[-1] and sum(values) >= MANY * sum(map(bool, values)) > 0:
                warnings.append(f"{where}: {measure} are 0 in the last {kind} of {year}. Check that the year is whole.")
            totals[kind] = Value(values[-1] if options.cumulative else math.fsum(values))
    if len({round(total.value, 6) for total in totals.values()}) > 1:
        found = " but ".join(f"{total.value:,.0f} by {kind}" for kind, total in totals.items())
        raise UserError(f"{where}: {measure} in {year} come to {found}. Correct one, or remove its rows.")
    return totals.get("year") or next(iter(totals.values()), None)
