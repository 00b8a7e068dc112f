"""The period of each entry: from its row and heading, or else its sheet, its title or the user."""

import datetime
import re
from typing import Literal

from malariafit.base.errors import UserError
from malariafit.reader.cells import cell_at, has, shown, whole, words
from malariafit.reader.layout.columns import NOTE
from malariafit.reader.layout.file_table import FileTable, ValueCell
from malariafit.reader.numbers import is_number
from malariafit.reader.options import FinancialYear, Options
from malariafit.reader.periods.calendars import SUNDAY, Period, dates_of, parts_in, settle_dates, week_from
from malariafit.reader.periods.spellings import FINANCIAL, YEAR, joined, period_in, split_period, years_in
from malariafit.reader.vocabulary import CREDIT, SUMMARY, spaced

ROUNDING = 0.07  # of a month, in a year written to two decimals
ETHIOPIAN_MONTHS = (
    "meskerem|tik[ie]m[ie]?t|h[ie]dar|tahi?sas|tirr?|yekatit|megabit|miy?azi[ya]+|g[ie]nbot|sene|hamle|neha?ss?i?e"
)
Dated = list[tuple[ValueCell, Period]]


def before_credits(text: str) -> str:
    """The words before any that tell of the file's own source or date."""
    return whole(CREDIT).split(words(text))[0]


def period_in_titles(table: FileTable) -> Period | None:
    for title in reversed([*table.preamble, *table.titles]):
        if years := years_in(text := before_credits(title)):
            period = period_in(split_period(text)[0])
            if period and not period.kind.endswith("date") and (period.ends or len(years) == 1):
                return period
            return Period(years.pop()) if len(years) == 1 and not period else None
    return None


def span_of(entry: ValueCell) -> str:
    ends = [entry.table.cell(entry.row, end) for end in ("first", "last")]
    return " - ".join(dict.fromkeys(ends)) if all(ends) else entry.table.cell(entry.row, "fieldwork")


def with_periods(entries: list[ValueCell], options: Options, warnings: list[str], surveyed: bool = False) -> Dated:
    """Each entry with its period, leaving out totals and notes. The months of a survey are no part of its period."""
    entries = _from_two_year_labels(entries, options) if surveyed else _from_decimal_years(entries)
    titled = {table: period_in_titles(table) for table in {entry.table: None for entry in entries}}
    if options.year and len(set(titled.values())) == 1:
        titled = dict.fromkeys(titled, Period(options.year))
    years = [
        period.year for entry in entries for period in map(period_in, entry.periods) if period and period.kind == "year"
    ]
    ignored = ("date", "either date") if len(set(years)) == len(years) > 1 else ()  # then dates of entry
    kept, periods = [], []
    for entry in entries:
        texts = entry.periods
        if entry.table.having("first", "fieldwork", "survey"):
            texts += _survey_year(entry) if surveyed else tuple(filter(None, [span_of(entry)]))
        stated = [period for cell in texts if (period := period_in(cell)) and period.kind not in ignored]
        others = [cell for cell in texts if not period_in(cell)]
        stated += _from_around(entry.table, stated, titled[entry.table] or Period(options.year))
        if any(has(SUMMARY, words(cell)) for cell in others):
            continue
        if stated and (period := joined(stated)).year and (not others or period.kind != "year"):
            _check_agreement(entry, stated)
            kept.append(entry)
            periods.append(period)
        elif not is_number(entry.cell):
            continue
        elif others and not NOTE.match(others[0]):
            raise UserError(
                f"{entry.where}: {shown(others[0])} is not a year, quarter, month or week. "
                "Write it as 2012, 2012Q1, January 2012 or 2012W1."
            )
        elif stated and not others:
            raise UserError(
                f"{entry.where}: gives no year. Name the column of years with --column HEADING=year or, if it has "
                "none, the year with --year."
            )
        else:
            warnings.append(f"{entry.where}: has a value but no year, and is left out.")
    marks = _end_marked(kept[0].table) if kept else None
    settled = settle_dates(periods, marks)
    for entry, period in zip(kept[:1], settled, strict=False):
        _check_calendar(entry, period)
    days = dates_of(periods).values()
    if days and not marks and settled[0].kind == "week" and min(days).weekday() == SUNDAY:
        end = "first" if settled[0].weekday else "last"
        warnings.append(
            f"{kept[0].table.where}: its dates are Sundays, each taken as the {end} day of its week. If that is wrong, "
            "head their column 'Week starting' or 'Week ending'."
        )
    periods = _with_true_weeks(kept, settled)
    return list(zip(kept, _calendar_years(kept, periods, options), strict=True))


def _check_calendar(entry: ValueCell, period: Period) -> None:
    """Refuse a period that is numbered in the Ethiopian calendar, as DHIS2's 201401 is beside "Meskerem 2014"."""
    for cell in entry.row:
        if has(ETHIOPIAN_MONTHS, words(cell)) and period.year in years_in(cell):
            raise UserError(
                f"{entry.where}: {shown(cell)} is a month of the Ethiopian calendar, which is seven or eight years "
                "behind. Give each row its Gregorian month, in place of that period."
            )


def _end_marked(table: FileTable) -> Literal["start", "end"] | None:
    """The end of its period that a date gives, if a heading says."""
    said = " ".join(spaced(cell_at(table.headings, index)) for index in table.having("period", "week"))
    if re.search(r"start|begin|commenc|debut|inicio|\bfrom\b", said):
        return "start"
    return "end" if re.search(r"(\b|week)end|\bfi[nm]\b", said) else None


def _with_true_weeks(entries: list[ValueCell], periods: list[Period]) -> list[Period]:
    """The periods, with numbered weeks moved to the calendar that the file keeps.

    A week's number does not say on which day it starts. The dates beside the numbers do, and so does a 53rd week in a
    year that has one only when weeks start on a Sunday.
    """
    if not periods or any(period.kind != "week" or period.weekday for period in periods):
        return periods
    beside = [[x for text in entry.periods if (x := period_in(text)) and x.kind.endswith("date")] for entry in entries]
    if all(len(own) == 1 for own in beside):
        dates = dates_of([own[0] for own in beside])
        for before in (0, 6):
            weeks = [week_from(dates[own[0]] - datetime.timedelta(before)) for own in beside]
            if [week.number for week in weeks] == [period.number for period in periods]:
                return weeks if len({week.weekday for week in weeks}) == 1 else periods
    long_years = {period.year or 0 for period in periods if period.number == 53}
    if long_years and all(parts_in(year, "week", SUNDAY) == 53 > parts_in(year, "week", 0) for year in long_years):
        return [period._replace(weekday=SUNDAY) for period in periods]
    return periods


def _from_two_year_labels(entries: list[ValueCell], options: Options) -> list[ValueCell]:
    """The entries, with each two-year label cut to its first year.

    A survey labelled 2010-11 ran in two years, and is listed under the first. Among months, it is November.
    """

    def is_label(text: str) -> bool:
        match = re.fullmatch(rf"{YEAR} ?[-/] ?(?:\d\d)?(\d\d)", text)
        return bool(match and int(match[2]) == (int(match[1]) + 1) % 100)

    short = {text for entry in entries for text in entry.periods if re.fullmatch(rf"{YEAR}[-/]\d\d", text)}
    if options.financial_year or not all(map(is_label, short)) or any(entry.table.having("month") for entry in entries):
        return entries
    return [
        entry._replace(periods=tuple(text[:4] if is_label(text) else text for text in entry.periods))
        for entry in entries
    ]


def _from_decimal_years(entries: list[ValueCell]) -> list[ValueCell]:
    """The entries, with decimal years rewritten as months or quarters.

    Statistical programs write February 2020 as 2020.0833, and its second quarter as 2020.25.
    """
    texts = {text for entry in entries for text in entry.periods}
    if not all(re.fullmatch(rf"{YEAR}(\.\d+)?", text) for text in texts):
        return entries
    if not any(re.search(r"\.([27]50*|\d\d0*[1-9]\d*|\d{4})$", text) and float(text) % 1 for text in texts):
        return entries  # 2020.1 and 2020.12 are months
    twelfths = {text: round(12 * float(text)) for text in texts}
    if any(abs(12 * float(text) - twelfths[text]) > ROUNDING for text in texts):
        return entries
    quarterly = all(number % 3 == 0 for number in twelfths.values())
    written = {}
    for text, number in twelfths.items():
        year, month = divmod(number, 12)
        written[text] = f"{year}Q{month // 3 + 1}" if quarterly else f"{year} month {month + 1}"
    return [entry._replace(periods=tuple(written[text] for text in entry.periods)) for entry in entries]


def _survey_year(entry: ValueCell) -> tuple[str, ...]:
    """A survey's year, from its name, as in "2014 DHS", or from its first month."""
    years = years_in(entry.table.cell(entry.row, "survey")) or years_in(span_of(entry))
    return (str(min(years)),) if years and not any(map(years_in, entry.periods)) else ()


def _from_around(table: FileTable, stated: list[Period], otherwise: Period) -> list[Period]:
    """The periods that a row leaves unsaid, from its sheet's name or else `otherwise`.

    A sheet may be named for its month or its year.
    """
    sheet = period_in(table.sheet)
    if any(period.year for period in stated):
        return [sheet] if sheet and not sheet.year and all(period.kind == "year" for period in stated) else []
    has_years = table.having("year") or (not stated and table.having("period", "first"))
    return [] if has_years else [sheet, otherwise] if sheet and not sheet.year else [sheet or otherwise]


def _check_agreement(entry: ValueCell, stated: list[Period]) -> None:
    """Refuse a row whose periods give two years.

    Weeks and dates may fall in the year next to the one that they count for.
    """
    years = {
        period.year
        for period in stated
        if period.year and period.kind in ("year", "quarter", "month") and not period.ends
    }
    if len(years) > 1:
        raise UserError(
            f"{entry.where}: gives two years, {min(years)} and {max(years)}. Name the column that dates the values, "
            "with --column HEADING=year, and pass over the other with --column HEADING=ignore."
        )


def _calendar_years(entries: list[ValueCell], periods: list[Period], options: Options) -> list[Period]:
    def spans(entry: ValueCell, period: Period) -> bool:
        """Whether the period spans two calendar years.

        2011-12 is a month, unless it stands under "Year" or the whole series runs 2010-11, 2011-12, 2012-13.
        """
        short = any(re.fullmatch(r"\d{4} \d\d", words(cell)) for cell in entry.periods)
        return bool(period.ends) or (short and period.number == ((period.year or 0) + 1) % 100)

    glued = [re.fullmatch(r"(\d{4})([A-Za-z]{3,})", "".join(entry.periods)) for entry in entries]
    if all(glued) and any(not FINANCIAL.fullmatch(match[0]) for match in glued if match):  # months such as 2024Jan
        periods = [
            period_in(f"{match[2]} {match[1]}") or period for match, period in zip(glued, periods, strict=True) if match
        ]
    under_year = all(entry.table.having("year") for entry in entries)
    if (len(set(periods)) > 1 or options.financial_year or under_year) and all(map(spans, entries, periods)):
        periods = [period if period.ends else Period(period.year, ends=(period.year or 0) + 1) for period in periods]
    for entry, period in zip(entries, periods, strict=True):
        if period.ends and not options.financial_year:
            raise UserError(
                f"{entry.where}: {shown(' '.join(entry.periods or entry.table.titles))} is a financial year or part of "
                "one, not a calendar year. Say which year it is to count as: --financial-year start or "
                "--financial-year end."
            )
    end = options.financial_year == FinancialYear.end
    return [
        period._replace(year=period.ends if end else period.year, ends=None) if period.ends else period
        for period in periods
    ]
