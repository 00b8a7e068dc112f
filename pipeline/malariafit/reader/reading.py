"""What a file holds for one place."""

from dataclasses import dataclass, field

from malariafit.base.errors import UserError, suggest
from malariafit.reader.cells import select_option, shown, words
from malariafit.reader.choice import NO_COUNT, Candidate, candidates_in, choose, choose_asked, listing, unit_of
from malariafit.reader.document import Document
from malariafit.reader.headings import MEASURES
from malariafit.reader.numbers import is_number
from malariafit.reader.options import Options
from malariafit.reader.remarks import Doubt, doubt_from_remarks
from malariafit.reader.yearly import Value, by_year, with_periods

FEWEST_PEOPLE = 100


@dataclass(frozen=True)
class Series:
    measure: str
    label: str  # the file's own words for it
    values: dict[int, Value]
    per: int = 0  # the denominator of a rate
    doubt: Doubt | None = None  # why it may not be the measure that was wanted


@dataclass
class Reading:
    series: list[Series] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_series(document: Document, place: str, options: Options, plain_only: bool = False) -> Reading:
    """The measure that `options` names, or each that the file names. `plain_only` leaves out narrower indicators."""
    if options.measure not in (None, *MEASURES):
        raise UserError(f"--measure: there is no {options.measure!r}. {suggest(str(options.measure), MEASURES)}")
    where, reading = document.name, Reading()
    entries = document.entries(place, reading.warnings)
    if not entries and document.places:
        raise UserError(f"{where}: has no values for {shown(place)}. {document.lacking(place)}")
    candidates = candidates_in(entries, options.select, where)
    if options.measure:
        chosen = [choose_asked(candidates, options, where)]
    else:
        eligible = [candidate for candidate in candidates if candidate.meaning.plain or not plain_only]
        chosen = [(found, name) for name in MEASURES if (found := choose(eligible, name, options, where))]
        if len(chosen) > 1 and options.unit:
            raise UserError(f"{where}: holds several measures. Say with --measure which one --unit is for.")
        unread = [
            candidate
            for candidate in candidates
            if all(candidate is not other for other, _ in chosen)
            and any(is_number(entry.cell) for entry in candidate.entries)
        ]
        if unread and not chosen and not plain_only:
            if all(candidate.meaning.share for candidate in unread):
                raise UserError(f"{where}: holds only {shown(unread[0].name)} or the like. {NO_COUNT}")
            raise UserError(
                f"{where}: does not say what it counts. Give --measure: {', '.join(MEASURES)}.{listing(unread)}"
            )
        if unread:
            names = ", ".join(shown(candidate.name) for candidate in unread[:5]) + (" and more" if unread[5:] else "")
            reading.warnings.append(f"{where}: not read, as no measure goes by that name alone: {names}.")
        if options.select:
            held = {candidate.measure for candidate in candidates_in(entries, (), where) if candidate.meaning.plain}
            for name in (name for name in MEASURES if name in held - {name for _, name in chosen}):
                reading.warnings.append(f"{where}: --select leaves out {name}. Take them next, with --measure {name}.")
    reading.series = [_series(candidate, name, place, options, where, reading.warnings) for candidate, name in chosen]
    reading.warnings = list(dict.fromkeys(reading.warnings))
    return reading


def _series(
    candidate: Candidate, measure: str, place: str, options: Options, where: str, warnings: list[str]
) -> Series:
    name, meaning = shown(candidate.name or measure), candidate.meaning
    per, scale = unit_of(candidate, options, where)
    if per and measure == "population":
        raise UserError(f"{where}: {name} is a rate, so it cannot be the population.")
    dated = with_periods(candidate.entries, options, warnings)
    values = by_year(dated, measure, per, options, warnings)
    if scale > 1:
        values = {
            year: Value(*(round(number * scale, 3) for number in found if number is not None))
            for year, found in values.items()
        }
    counted = not (per or meaning.estimated or options.unit or measure in ("population", "estimated_cases"))
    for year, (value, *_) in values.items():
        if measure == "population" and value < FEWEST_PEOPLE:
            raise UserError(
                f"{where}: a population of {value:g} in {year} is implausible. If it is in thousands or millions, "
                "give --unit. If it is a placeholder, read the other measures alone, with --measure."
            )
        if counted and not value.is_integer():
            raise UserError(
                f"{where}: {name} is {value:g} in {year}, which is not a whole number, so it may be a rate. "
                "Say what the values are: --unit per-1000, per-100000, thousands or count."
            )
    if per and "at risk" in words(candidate.name):
        warnings.append(f"{where}: {name} is per head at risk. Counts from it are too high if some live free of risk.")
    doubt = _doubt_from_name(candidate, measure, options, where)
    if not doubt and not options.ignore_remarks:
        used = [(entry, period) for entry, period in dated if period.year in values]
        doubt = doubt_from_remarks(used, measure, place, options)
    return Series(measure, candidate.name, values, per, doubt)


def _doubt_from_name(candidate: Candidate, measure: str, options: Options, where: str) -> Doubt | None:
    name, meaning = f"{where}: {shown(candidate.name or measure)}", candidate.meaning
    remedy = f"To add it all the same, give {select_option(candidate.name or measure)}."
    if options.measure not in (None, measure):
        return Doubt(f"{name} holds modelled estimates, not reported cases.", "Its measure is estimated_cases.")
    if options.select:
        return None
    if meaning.estimated and measure in ("deaths", "tested"):
        return Doubt(f"{name} holds modelled estimates, not reported {measure}.", remedy)
    if not meaning.plain:
        return Doubt(f"{name} may count more, or less, than all {measure}.", remedy)
    if measure == "estimated_cases" and meaning.measure and not meaning.estimated:
        return Doubt(f"{name} is not marked as an estimate.", remedy)
    return None
