"""A programme's records of its own work: the share of reports that it received, and its campaigns."""

import math
from collections.abc import Callable

from malariafit.base.errors import UserError
from malariafit.reader.cells import has, shown, words
from malariafit.reader.file_series import FileSeries
from malariafit.reader.layout.file_table import ValueCell
from malariafit.reader.layout.headings import PERCENT
from malariafit.reader.measures.choice import Candidate, choose
from malariafit.reader.measures.counts import by_period, values_in
from malariafit.reader.measures.dating import span_of, with_periods
from malariafit.reader.measures.shares import months_of, shares_in, unit_of_shares
from malariafit.reader.numbers import decimal_mark, is_missing, numbers_in
from malariafit.reader.observation import Months, Observation
from malariafit.reader.options import Options, Unit
from malariafit.reader.periods.calendars import SPELLINGS, Period, parts_in
from malariafit.reader.periods.spellings import period_in, years_in
from malariafit.reader.whole_years import RATE_DECIMALS

LONGEST_CAMPAIGN = 600  # months
LARGEST_SHARE = 2  # some reports come from clinics that were not expected to send any


def sources_of(measure: str, candidates: list[Candidate], options: Options, where: str) -> list[Candidate]:
    """The one candidate that holds the record, or the two counts whose ratio it is. Empty if the file has neither."""
    chosen = choose(candidates, measure, options, where)
    if chosen or measure != "reporting_rate":
        return chosen
    counts = [x for name in ("reports_received", "reports_expected") for x in choose(candidates, name, options, where)]
    return counts if len(counts) == 2 else []


def record_series(measure: str, sources: list[Candidate], options: Options, warnings: list[str]) -> FileSeries:
    if measure == "reporting_rate":
        return _reporting_rates(sources, options, warnings)
    return FileSeries(measure, sources[0].name, _campaigns(measure, sources[0], options, warnings))


def _where(source: Candidate) -> str:
    first = source.entries[0]
    return f"{first.table.where}, under {first.table.heading(first.column.index)}"


def _said(source: Candidate) -> str:
    first = source.entries[0]
    return f"{source.name} {first.table.headings[first.column.index]}"


def _check_unsummed(source: Candidate) -> None:
    if source.entries[0].part:
        raise UserError(f"{_where(source)}: holds shares, which cannot be summed over places.")


def _by_period(
    source: Candidate, numbers: Callable[[ValueCell], list[float]], options: Options, warnings: list[str]
) -> dict[Period, float]:
    dated = [pair for pair in with_periods(source.entries, options, warnings) if options.year in (None, pair[1].year)]
    periods = by_period(dated, numbers, warnings)
    return {period: math.fsum(part.value for part in parts.values()) for period, parts in periods.items() if parts}


def _rates(sources: list[Candidate], options: Options, warnings: list[str]) -> dict[Period, float]:
    cells = [entry.cell.rstrip(" %") for source in sources for entry in source.entries]
    decimal = options.decimal or (None if sources[1:] else decimal_mark(cells, 100 * LARGEST_SHARE))

    def numbers(entry: ValueCell) -> list[float]:
        return numbers_in(entry.cell.rstrip(" %"), decimal, whole=bool(sources[1:]))[:1]

    given, *expected = (_by_period(source, numbers, options, warnings) for source in sources)
    if expected:
        return {period: count / expected[0][period] for period, count in given.items() if expected[0].get(period)}
    _check_unsummed(sources[0])
    marked = has(PERCENT, words(_said(sources[0]))) or any("%" in entry.cell for entry in sources[0].entries)
    largest = max(given.values(), default=0)
    in_percent = options.unit == Unit.percent if options.unit else (marked and largest > 1) or largest > LARGEST_SHARE
    return {period: value / 100 if in_percent else value for period, value in given.items()}


def _reporting_rates(sources: list[Candidate], options: Options, warnings: list[str]) -> FileSeries:
    rates, where = _rates(sources, options, warnings), _where(sources[0])
    if (highest := max(rates.values(), default=0)) > LARGEST_SHARE:
        raise UserError(f"{where}: gives {highest:.0%} of the reports that were expected. Correct it.")
    if highest > 1:
        warnings.append(f"{where}: has more reports than were expected, up to {highest:.0%}. That is taken as 100%.")
    years, parts = [], []
    for period, rate in sorted(rates.items()):
        share, year = round(min(rate, 1), RATE_DECIMALS), period.year or 0
        if period.kind == "year":
            years.append(Observation.of_year("reporting_rate", year, share))
        elif period.kind in SPELLINGS and period.number <= parts_in(year, period.kind, period.weekday):
            parts.append(Observation.of_part("reporting_rate", period, share))
    name = " of ".join(source.name for source in sources)
    return FileSeries("reporting_rate", name, years, parts=[] if options.financial_year else parts)


def _campaigns(measure: str, source: Candidate, options: Options, warnings: list[str]) -> list[Observation]:
    _check_unsummed(source)
    entries = [entry for entry in source.entries if not is_missing(entry.cell)]
    unit = unit_of_shares([entry.cell for entry in entries], [_said(source)], options, _where(source))
    undated = [(entry, Period(None)) for entry in entries]
    campaigns: dict[Observation, ValueCell] = {}
    for entry, _, coverage in values_in(undated, lambda x: shares_in(x.cell, [], unit, options.decimal)[:1], warnings):
        if coverage and coverage.value:
            row = Observation.of_campaign(measure, _months(entry, options), coverage.value)
            if earlier := next(filter(row.is_same, campaigns), None):
                raise UserError(
                    f"{entry.where}: its campaign begins when that of row {campaigns[earlier].number} does. Give each "
                    "row its place and its months. If they are parts of one campaign, give its coverage in one row."
                )
            campaigns[row] = entry
    return sorted((row for row in campaigns if options.year in (None, row.year)), key=lambda row: row.start)


def _months(entry: ValueCell, options: Options) -> Months:
    """A campaign's first and last month. With only its year, it spans that year."""
    if entry.table.cell(entry.row, "first") and not span_of(entry):
        raise UserError(f"{entry.where}: the campaign has no last month. Give the last in which it is known to run.")
    years = [period.year for text in entry.periods if (period := period_in(text)) and period.kind == "year"]
    finer = [text for text in entry.periods if not (period := period_in(text)) or period.kind != "year"]
    year = next(iter(years), options.year)
    text = span_of(entry) or next(iter(finer), str(year or ""))
    try:
        return months_of(text, None if years_in(text) else year, LONGEST_CAMPAIGN)
    except ValueError as error:
        raise UserError(
            f"{entry.where}: {shown(text)} does not date the campaign. Give its first_month and last_month, as 2019-12."
        ) from error
