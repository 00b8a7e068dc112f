"""Prevalence and net use as shares from 0 to 1, and the fieldwork of a survey."""

import re

from malariafit.base.errors import UserError
from malariafit.reader.cells import cell_at, has, shown, words
from malariafit.reader.file_series import FileSeries, Objection
from malariafit.reader.layout.file_table import ValueCell
from malariafit.reader.layout.headings import PERCENT, meaning_of
from malariafit.reader.measures.choice import Candidate
from malariafit.reader.measures.counts import repeated, values_in
from malariafit.reader.measures.dating import Dated, span_of
from malariafit.reader.measures.diagnostic_tests import diagnostic_test
from malariafit.reader.measures.survey_counts import SurveyCounts, Surveys
from malariafit.reader.numbers import count_in, decimal_mark, ends_of, is_missing, is_number, numbers_in
from malariafit.reader.observation import Observation, Value
from malariafit.reader.options import PRINTED, Decimal, Options, Unit
from malariafit.reader.periods.calendars import BY_MONTHS, Period
from malariafit.reader.periods.spellings import months_in, period_in

SHARE = "proportion|share|fraction"
LONGEST_FIELDWORK = 24  # months


class UnknownUnitError(UserError):
    """Nothing says whether the values are percentages or shares, so 0.8 could be 0.8% or 80%."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"{cause} Write it with its % sign or under a heading that has 'percent' or 'share', "
            "or give --unit percent or --unit share."
        )
        self.cause = cause


def unit_of_shares(cells: list[str], said: list[str], options: Options, where: str) -> Unit:
    """Whether the values are percentages or shares.

    That comes from the user, the headings and titles in `said`, or the cells. No share is above 1.
    """
    if options.unit not in (None, Unit.percent, Unit.share):
        raise UserError(f"--unit {options.unit}: is for counts. Prevalence and net use take percent or share.")
    if options.unit:
        return options.unit
    for text in said:
        text = re.sub(r"\b9[059] %", "", words(text))  # of the interval
        if has(f"{PERCENT}|{SHARE}", text):
            return Unit.percent if has(PERCENT, text) else Unit.share
    bare = [cell for cell in cells if "%" not in cell]
    if not bare or any(
        (numbers := re.match(r"\d+[.,]?\d*", cell)) and float(numbers[0].replace(",", ".")) > 1 for cell in bare
    ):
        return Unit.percent
    raise UnknownUnitError(f"{where}: {bare[0]} could be a percentage or a share.")


def shares_in(cell: str, bounds: list[str], unit: Unit, decimal: Decimal | None) -> list[float]:
    """The shares in a cell: none, one, or three with the bounds.

    A cell with a % sign is a percentage, whatever the unit.
    """
    signed = ["%" in text or "%" in cell for text in (cell, *bounds, *bounds)]
    shares: list[float] = []
    for text, sign in zip((cell, *ends_of(bounds)), signed, strict=False):
        bare = re.sub(r" ?%(?! ?[CU]I)", "", text)
        if numbers := [] if len(shares) == 3 else numbers_in(bare, decimal or decimal_mark([bare], 100), whole=False):
            most = 100 if sign or unit == Unit.percent else 1
            if max(numbers) > most:
                raise ValueError(f"{text} is above {'100%' if most > 1 else '1, so it is no share'}. Correct it")
            shares += [round(number / most, 12) for number in numbers]
        elif not shares:
            return []
    return shares


def months_of(text: str, year: int | None, longest: int = LONGEST_FIELDWORK) -> tuple[str, str]:
    """The first and last month of fieldwork, from "2022-10:2023-01", "Sep-Dec 2014" or a single month."""
    run, period = months_in(text), period_in(text)
    if not run and period and period.kind in BY_MONTHS.values() and not period.ends:
        length = next(length for length, kind in BY_MONTHS.items() if kind == period.kind)
        run = period.year, length * (period.number - 1) + 1, length
    ends = [months_of(end, year) for end in text.split(" - ")] if not run and text.count(" - ") == 1 else []
    if ends and ends[0][0] <= ends[1][1]:
        return ends[0][0], ends[1][1]
    if not run and period and period.kind == "date":
        run = period.year, period.number // 100, 1
    if not run or not (run[0] or year) or run[2] > longest:
        raise ValueError(f"{shown(text)} is no run of months of fieldwork. Write it as 2014-09:2014-12")
    start = 12 * (run[0] or year or 0) + run[1] - 1
    first, last = (f"{month // 12}-{month % 12 + 1:02}" for month in (start, start + run[2] - 1))
    if year and not int(first[:4]) <= year <= int(last[:4]):
        raise ValueError(f"the fieldwork, {first} to {last}, lies outside {year}. Correct one of them")
    return first, last


def number_examined(text: str) -> int | None:
    number = count_in(text, None)
    if not is_missing(text) and not (number and number >= 1):
        raise ValueError(f"{shown(text)} is no number of children examined. Correct it")
    return round(number) if number else None


def share_series(
    candidate: Candidate, measure: str, dated: Dated, sample: SurveyCounts, options: Options, warnings: list[str]
) -> tuple[FileSeries, Surveys]:
    dated = [pair for pair in dated if not is_missing(pair[0].cell)]
    if not dated:
        return FileSeries(measure, candidate.name, []), []
    first = dated[0][0]
    where = f"{first.table.where}, under {first.table.heading(first.column.index)}"
    if first.part:
        raise UserError(f"{where}: holds shares, which cannot be summed over places.")
    heading, cells = first.table.headings[first.column.index], [entry.cell for entry, _ in dated]
    said = [f"{candidate.name} {heading}", *reversed(first.table.titles)]
    printed = tuple(first.table.headings) == PRINTED and all(re.fullmatch(r"0(\.\d+)?|1(\.0)?", cell) for cell in cells)
    unit = unit_of_shares(cells, said + ["share"] * printed, options, where)

    def numbers(entry: ValueCell) -> list[float]:
        shares = shares_in(entry.cell, entry.bounds, unit, options.decimal)
        if measure == "prevalence" and shares[1:] and not (shares[2:] and shares[1] <= shares[0] <= shares[2]):
            interval = " to ".join(f"{100 * end:g}%" for end in shares[1:])
            fault = f"does not hold its value, {100 * shares[0]:g}%" if shares[2:] else "has only one end"
            raise ValueError(f"the interval, {interval}, {fault}. It sets the survey's weight, so correct it")
        return shares

    observed: Surveys = []
    for entry, period, value in values_in(dated, numbers, warnings):
        if value and measure == "prevalence":
            _take(observed, entry, _survey(entry, period, value, sample, options))
        elif value:
            _take(observed, entry, Observation.of_year(measure, period.year or 0, *value))
    rows = sorted((row for _, row in observed), key=lambda row: (row.year, row.start))
    objections = []
    certain = (
        options.unit or first.table.export or heading == f"{measure}_percent" or any("%" in cell for cell in cells)
    )
    if unit == Unit.percent and not certain and all(0 < row.value <= 0.01 for row in rows):
        reason = f"{where}: no value is above 1, so they may be shares and not percentages."
        objections.append(Objection(reason, "Say which, with --unit percent or --unit share."))
    tests = [column for column in first.table.columns if meaning_of(column.text).measure == "tested"]
    tested = any(is_number(cell_at(entry.row, column.index)) for entry, _ in dated for column in tests)
    if measure == "prevalence" and tested and not sample.size_of(first):
        reason = f"{where}: stands beside the number of tests, so it may be the share of patients who are positive."
        objections += [Objection(reason, "If it is from a survey, give --ignore-remarks.")] * (
            not options.ignore_remarks
        )
    return FileSeries(measure, candidate.name, rows, objections=tuple(objections)), observed


def _take(observed: Surveys, entry: ValueCell, row: Observation) -> None:
    """Add an observation, or merge it with the same one from another table of the file."""
    for at, (earlier, known) in enumerate(observed):
        if row.is_same(known):
            if earlier.table is entry.table or row.numbers != known.numbers:
                raise UserError(repeated(earlier, entry))
            observed[at] = earlier, row.completed_by(known)
            return
    observed.append((entry, row))


def _survey(entry: ValueCell, period: Period, prevalence: Value, sample: SurveyCounts, options: Options) -> Observation:
    finer = [
        text for text in entry.periods if (stated := period_in(text)) and stated.kind not in ("year", "either date")
    ]
    span = span_of(entry) or next(iter(finer), "")
    try:
        months = None if is_missing(span) else months_of(span, period.year)
        size = number_examined(sample.size_of(entry))
    except ValueError as error:
        raise UserError(f"{entry.where}: {error}.") from error
    name = entry.table.cell(entry.row, "survey").removeprefix("'")
    return Observation.of_survey(period.year or 0, prevalence, months, size, diagnostic_test(entry, options), name)
