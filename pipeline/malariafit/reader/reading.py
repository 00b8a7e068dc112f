"""What a file holds for one place."""

from dataclasses import dataclass, field, replace

from malariafit.base.errors import UserError, suggest
from malariafit.reader.cells import shown, some_of, words
from malariafit.reader.document import Document
from malariafit.reader.file_series import FileSeries
from malariafit.reader.layout.file_table import ValueCell
from malariafit.reader.measures.choice import (
    NO_COUNT,
    WANTED,
    Candidate,
    candidates_in,
    choose,
    choose_asked,
    listing,
    unit_of,
)
from malariafit.reader.measures.column_sums import with_sum
from malariafit.reader.measures.counts import by_year
from malariafit.reader.measures.dated_records import record_series, sources_of
from malariafit.reader.measures.dating import Dated, with_periods
from malariafit.reader.measures.place_cells import entries_for, extent_kept
from malariafit.reader.measures.shares import UnknownUnitError, share_series
from malariafit.reader.measures.survey_counts import SurveyCounts
from malariafit.reader.numbers import is_missing, is_number
from malariafit.reader.observation import Observation, Value
from malariafit.reader.options import COUNTS, MEASURES, RECORDS, SHARES, Options, Unit
from malariafit.reader.qualifiers.signs import Interpretation
from malariafit.reader.qualifiers.value_checks import objections_from_values, objections_to_estimates
from malariafit.reader.qualifiers.weighing import TextWeighing
from malariafit.reader.regions import boundary_change
from malariafit.reader.vocabulary import Sign
from malariafit.reader.whole_years import whole_years

FEWEST_PEOPLE = 100


@dataclass
class Reading:
    series: list[FileSeries] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    taken: dict[str, list[ValueCell]] = field(default_factory=dict)  # by measure
    accepted: list[str] = field(default_factory=list)  # texts that could not be placed, and that the user passed
    withheld: dict[str, str] = field(default_factory=dict)  # why a share is left out, by measure

    def withhold(self, measure: str, why: str) -> None:
        self.warnings.append(self.withheld.setdefault(measure, why))


def read_series(document: Document, place: str, options: Options, plain_only: bool = False) -> Reading:
    """Read one place's series: the measure that `options` names, or each that the file names.

    `plain_only` leaves out narrower indicators.
    """
    if options.measure not in (None, *MEASURES):
        raise UserError(f"--measure: there is no {options.measure!r}. {suggest(str(options.measure), MEASURES)}")
    where, reading = document.name, Reading()
    entries = entries_for(document, place, options, reading.warnings)
    sample = SurveyCounts.among(candidates_in(entries, (), where))
    entries = sample.without_its_counts(entries)
    rest = candidates_in(entries, (), where)
    if (sample.positives or sample.examined) and not any(candidate.meaning.measure for candidate in rest):
        if not plain_only:
            raise UserError(sample.refusal(where))
        reading.withhold("prevalence", sample.refusal(where))
    for name, counts in (("examined", sample.examined), ("positives", sample.positives)):
        reading.taken |= {name: [entry for candidate in counts for entry in candidate.entries]} if counts else {}
    if options.sum:
        candidates = with_sum(entries, options, where, reading.warnings)
    else:
        candidates = candidates_in(entries, options.select, where) if options.select else rest
    if options.measure in RECORDS:
        sources = sources_of(options.measure, candidates, options, where)
        _take_record(reading, options.measure, sources or [choose_asked(candidates, options, where)[0][0]], options)
        chosen = []
    elif options.measure:
        chosen = choose_asked(candidates, options, where)
    else:
        candidates = _without_records(candidates, options, where, reading)
        chosen = _every_measure(candidates, options, plain_only, where, reading)
        if options.select:
            held = {candidate.measure for candidate in rest if candidate.meaning.plain} - set(reading.taken)
            held -= {name for _, name in chosen} | {name.removeprefix("estimated_") for _, name in chosen}
            for name in (name for name in MEASURES if name in held):
                reading.warnings.append(f"{where}: --select leaves out {name}. Take them next, with --measure {name}.")
    # A share that needs settling does not hold up the counts beside it.
    optional = SHARES if plain_only or any(name not in SHARES for _, name in chosen) else ()
    for candidate, name in chosen:
        try:
            series = _series(document, candidate, name, place, sample, options, reading)
        except UnknownUnitError as error:
            if not optional:
                raise
            remedy = f"Name its column {name}_share or {name}_percent."
            reading.withhold(name, f"{error.cause} It is left out. {remedy}")
            continue
        if name in optional and series.objection and (series.objection.withholds or not plain_only):
            remedy = WANTED[name] if plain_only else f"See why with --measure {name}."
            reading.withhold(name, f"{series.objection.reason} Its {name} is left out. {remedy}")
        else:
            reading.series.append(series)
    reading.series = sorted(_with_yearly_rates(reading.series), key=lambda series: series.measure in RECORDS)
    reading.warnings = list(dict.fromkeys(reading.warnings))
    return reading


def _take_record(reading: Reading, measure: str, sources: list[Candidate], options: Options) -> None:
    reading.series.append(record_series(measure, sources, options, reading.warnings))
    reading.taken[measure] = [entry for source in sources for entry in source.entries]


def _without_records(candidates: list[Candidate], options: Options, where: str, reading: Reading) -> list[Candidate]:
    """Take the reporting rate and the campaigns, and give the other candidates, which a faulty one never holds up."""
    others = [candidate for candidate in candidates if candidate.measure in COUNTS + SHARES]
    unit = options.unit if options.unit in (Unit.percent, Unit.share) or not others else None
    for measure in RECORDS:
        try:
            if sources := sources_of(measure, candidates, options, where):
                candidates = [candidate for candidate in candidates if candidate not in sources]
                _take_record(reading, measure, sources, replace(options, unit=unit))
        except UserError as error:
            if not others:
                raise
            cause = error.cause if isinstance(error, UnknownUnitError) else str(error).partition(" Name the one")[0]
            reading.withhold(measure, f"{cause} Its {measure} is left out. See why with --measure {measure}.")
    return candidates


def _with_yearly_rates(every: list[FileSeries]) -> list[FileSeries]:
    """The series, with the reporting rate of each year that its parts cover. The cases beside it weigh those parts."""
    rate = next((series for series in every if series.measure == "reporting_rate"), None)
    if not rate:
        return every
    years = whole_years(part for series in every if series.measure in ("cases", rate.measure) for part in series.parts)
    derived = [row for row in years if row.measure == rate.measure and row.year not in rate.values]
    rows = sorted(rate.observations + derived, key=lambda row: row.year)
    yearly = replace(rate, observations=rows, summed=frozenset(row.year for row in derived))
    return [yearly if series is rate else series for series in every]


def _every_measure(
    candidates: list[Candidate], options: Options, plain_only: bool, where: str, reading: Reading
) -> list[tuple[Candidate, str]]:
    eligible = [candidate for candidate in candidates if candidate.meaning.plain or not plain_only]
    chosen = [(candidate, name) for name in COUNTS + SHARES for candidate in choose(eligible, name, options, where)]
    placeholders = [x for x, name in chosen if name == "population" and chosen[1:] and _is_placeholder(x)]
    for candidate in placeholders:
        reading.warnings.append(f"{where}: {shown(candidate.name)} is always 1 or 0, a placeholder, and is left out.")
    candidates = [candidate for candidate in candidates if candidate not in placeholders]
    chosen = [pair for pair in chosen if pair[0] not in placeholders]
    if options.unit and len(chosen) > 1 and any(name not in SHARES for _, name in chosen):
        raise UserError(f"{where}: holds several measures. Say with --measure which one --unit is for.")
    unread = [
        candidate
        for candidate in candidates
        if all(candidate is not other for other, _ in chosen)
        and any(is_number(entry.cell) for entry in candidate.entries)
    ]
    if unread and not chosen and not reading.series and not plain_only:
        if all(candidate.meaning.share for candidate in unread):
            raise UserError(f"{where}: holds only {shown(unread[0].name)} or the like. {_why_unread(unread[0])}")
        which = listing(unread) if len(unread) > 1 else ""
        raise UserError(f"{where}: does not say what it counts. Give --measure: {', '.join(MEASURES)}.{which}")
    taken = {None, *(name for _, name in chosen)} if chosen else set()
    # A count of some people beside the count of them all is expected, and the account of the file lists it.
    unread = [
        candidate
        for candidate in unread
        if candidate.measure not in taken or candidate.signs() != [Sign.GROUP] or candidate.meaning.share
    ]
    if unread:
        names = some_of(candidate.name for candidate in unread)
        reading.warnings.append(f"{where}: not read, as no measure goes by that name alone: {names}.")
    return chosen


def _is_placeholder(population: Candidate) -> bool:
    cells = {entry.cell for entry in population.entries if not is_missing(entry.cell)}
    return population.meaning.scale == 1 and cells <= {"0", "1", "0.0", "1.0"}


def _why_unread(share: Candidate) -> str:
    if Sign.OWNED in share.signs("net_use"):
        return f"That is {Sign.OWNED}. {WANTED['net_use']}"
    if share.meaning.measure:
        return WANTED.get(share.meaning.measure, NO_COUNT)
    return f"It is not named as prevalence or net use. {NO_COUNT}"


def _series(
    document: Document,
    candidate: Candidate,
    measure: str,
    place: str,
    sample: SurveyCounts,
    options: Options,
    reading: Reading,
) -> FileSeries:
    warnings = reading.warnings
    every_year = with_periods(candidate.entries, options, warnings, surveyed=measure in SHARES)
    dated = [pair for pair in every_year if options.year in (None, pair[1].year)]
    surveys: list[tuple[ValueCell, Observation]] = []
    if measure in SHARES:
        series, surveys = share_series(candidate, measure, dated, sample, options, warnings)
    else:
        series = _counts(candidate, measure, every_year, options, warnings)  # another year may show the decimal mark
    numbers = [pair for pair in dated if is_number(pair[0].cell)]
    years = series.values.keys() | {part.year for part in series.parts}
    used = [pair for pair in numbers if pair[1].year in years] or numbers
    reading.taken.setdefault(measure, []).extend(entry for entry, _ in used)
    if not (extent := extent_kept(document, place)) and used:
        country = used[0][0].table.cell(used[0][0].row, "country") or options.within
        warnings += boundary_change(place, series.values, country, document.places)
    objections = (
        *objections_to_estimates(candidate, series, options, warnings),
        *TextWeighing(Interpretation(candidate, measure, place, options), warnings, reading.accepted).on(
            used, document.other_sheets
        ),
        *objections_from_values(series, dated, used, options, warnings),
        *series.objections,
        *(sample.objections(candidate, series, surveys, options) if used else []),
    )
    objections = tuple(sorted(objections, key=lambda objection: not objection.withholds))
    if objections and objections[0].withholds:
        series = replace(series, observations=[], parts=[])
    return replace(series, objections=objections, extent=extent)


def _counts(candidate: Candidate, measure: str, dated: Dated, options: Options, warnings: list[str]) -> FileSeries:
    where, name = candidate.entries[0].table.where, shown(candidate.name or measure)
    per, scale = unit_of(candidate, options, where)
    if per and measure == "population":
        raise UserError(f"{where}: {name} is a rate, so it cannot be the population.")
    values, parts, summed, unfinished = by_year(dated, measure, per, options, warnings)
    if scale > 1:
        parts = [part.changed(value=round(part.value * scale, 3)) for part in parts]
        values = {
            year: Value(*(round(number * scale, 3) for number in numbers if number is not None))
            for year, numbers in values.items()
        }
    counted = not (per or candidate.meaning.estimated or options.unit or measure in ("population", "estimated_cases"))
    for year, (value, *_) in values.items():
        if measure == "population" and value < FEWEST_PEOPLE:
            raise UserError(
                f"{where}: a population of {value:g} in {year} is implausible. If it is in thousands or millions, "
                "give --unit. If it is a placeholder, read the other measures alone, with --measure."
            )
    rows = [Observation.of_year(measure, year, *numbers) for year, numbers in values.items()]
    for row in (*rows, *(part for part in parts if part.year not in values)) if counted else ():
        if not row.value.is_integer():
            raise UserError(
                f"{where}: {name} is {row.value:g} in {row.when}, which is not a whole number, so it may be a rate. "
                "Say what the values are: --unit per-1000, per-100000, thousands or count."
            )
    if per and "at risk" in words(candidate.name):
        warnings.append(f"{where}: {name} is per head at risk. Counts from it are too high if some live free of risk.")
    return FileSeries(measure, candidate.name, rows, per, parts=parts, summed=summed, unfinished=unfinished)
