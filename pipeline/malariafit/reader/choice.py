"""Choosing, among a place's columns and indicators, the one that holds a measure."""

import re
from dataclasses import dataclass

from malariafit.base.errors import UserError
from malariafit.reader.cells import select_option, shown, words
from malariafit.reader.document import Entry
from malariafit.reader.headings import MEASURES, Meaning, has, meaning_of
from malariafit.reader.numbers import is_missing
from malariafit.reader.options import Options, Unit

MOST_LISTED = 25
NO_COUNT = "A percentage, a ratio or a rate among patients cannot be made a count."
NARROWING = "suspected|presumed|clinical|imported|severe|inpatients?|admissions?|under|children|pregnan(t|cy)|<|>"


@dataclass
class Candidate:
    label: tuple[str, ...]
    meaning: Meaning
    entries: list[Entry]

    @property
    def name(self) -> str:
        return " / ".join(self.label or self.entries[0].table.titles[-1:])

    @property
    def measure(self) -> str | None:
        if self.meaning.share:
            return None
        return "estimated_cases" if self.meaning.measure == "cases" and self.meaning.estimated else self.meaning.measure


def candidates_in(entries: list[Entry], select: tuple[str, ...], where: str) -> list[Candidate]:
    for at, text in enumerate(select):
        entries = _selected(entries, text, f"{where}, within {select_option(select[at - 1])}" if at else where)
    groups: dict[tuple[str, Meaning], Candidate] = {}
    known: dict[tuple[int, tuple[str, ...]], Candidate] = {}
    for entry in entries:
        if (key := (id(entry.table), entry.label)) not in known:
            meaning = _meaning(entry)
            known[key] = groups.setdefault((words(" ".join(entry.label)), meaning), Candidate(entry.label, meaning, []))
        known[key].entries.append(entry)
    return [found for found in groups.values() if not all(is_missing(entry.cell) for entry in found.entries)]


def _meaning(entry: Entry) -> Meaning:
    """What the label says. The title speaks where the label does not, and can mark values with bounds as estimates."""
    own, title = meaning_of(" ".join(entry.label)), meaning_of(" ".join([*entry.table.titles, entry.table.sheet]))
    said = words(" ".join([*entry.table.titles, entry.table.sheet, *entry.label]))
    if not own.measure and own.plain:
        return own._replace(
            measure=None if has("cases", said) and has("deaths", said) else title.measure,
            plain=not (title.measure and has(NARROWING, said)),
            estimated=own.estimated or title.estimated,
            per=own.per or title.per,
            scale=max(own.scale, title.scale),
            share=title.share,
        )
    named = re.search(r"estimated (\w+ ){0,3}(cases|deaths)", said) and not re.search("reported|confirmed", said)
    return own._replace(estimated=own.estimated or (title.estimated and bool(entry.column.bounds or named)))


def _selected(entries: list[Entry], text: str, where: str) -> list[Entry]:
    """Those whose label is this text; or else whose row, sheet or title has it whole; or else whose label holds it."""
    wanted = words(text)
    rows = {id(entry.row): entry for entry in entries}
    matching = {
        key for key, entry in rows.items() if wanted in map(words, (entry.table.sheet, *entry.table.titles, *entry.row))
    }
    for test in (
        lambda entry: wanted == words(" ".join(entry.label)),
        lambda entry: wanted in map(words, entry.label),
        lambda entry: id(entry.row) in matching,
        lambda entry: f" {wanted}" in " " + words(" ".join(entry.label)),
    ):
        if wanted and (found := [entry for entry in entries if test(entry)]):
            return found
    raise UserError(f"{where}: nothing matches --select {shown(text)}.{listing(candidates_in(entries, (), where))}")


def listing(candidates: list[Candidate]) -> str:
    lines = [f"\n  {select_option(candidate.name)}" for candidate in candidates[:MOST_LISTED] if candidate.name]
    more = f"\n  and {len(candidates) - MOST_LISTED} more" if len(candidates) > MOST_LISTED else ""
    return f" Name the column or indicator that you mean:{''.join(lines)}{more}" if lines else ""


def choose(candidates: list[Candidate], measure: str, options: Options, where: str) -> Candidate | None:
    """The one reading of `measure`, or None if the file does not name it."""
    found = [candidate for candidate in candidates if candidate.measure == measure]
    exact = [candidate for candidate in found if words(" ".join(candidate.label)) == words(measure)]
    counts = [candidate for candidate in found if candidate.meaning.per == 0]
    found = exact or (counts if any(candidate.meaning.plain for candidate in counts) else found)
    if len(found) > 1:
        hint = "" if options.measure else " (with --measure, to read one measure at a time)"
        raise UserError(f"{where}: several columns or indicators could be {measure}{hint}.{listing(found)}")
    return found[0] if found else None


def choose_asked(candidates: list[Candidate], options: Options, where: str) -> tuple[Candidate, str]:
    """The reading of the measure that the user named, and the measure that it truly is."""
    measure = str(options.measure)
    if found := choose(candidates, measure, options, where):
        return found, measure
    if measure == "cases" and (found := choose(candidates, "estimated_cases", options, where)):
        return found, "estimated_cases"
    if len(candidates) == 1 and not (only := candidates[0]).meaning.share:
        unnamed = only.measure is None and (only.meaning.plain or options.select)
        if unnamed or (measure, only.measure) == ("estimated_cases", "cases"):
            return only, measure
    others = [name for name in MEASURES if any(candidate.measure == name for candidate in candidates)]
    held = f" It holds {', '.join(others)}." if others else ""
    unknown = [
        candidate
        for candidate in candidates
        if not candidate.meaning.share and candidate.measure in (None, measure.removeprefix("estimated_"))
    ]
    share = f" {NO_COUNT}" if any(candidate.meaning.share for candidate in candidates) else ""
    raise UserError(f"{where}: holds no values named as {measure}.{held}{share}{listing(unknown)}")


def unit_of(candidate: Candidate, options: Options, where: str) -> tuple[int, int]:
    """The denominator of a rate (0 for a count), and the factor of a count given in thousands."""
    if options.unit:
        scale = {Unit.thousands: 1000, Unit.millions: 10**6}.get(options.unit, 1)
        return int(options.unit.partition("per-")[2] or 0), scale
    meaning, table = candidate.meaning, candidate.entries[0].table
    remedy = f"Say what the values are with --unit: {', '.join(Unit)}."
    if meaning.per is None:
        raise UserError(f"{where}: {shown(candidate.name)} is a rate, but per how many? {remedy}")
    title, headings = meaning_of(" ".join(table.titles)), [meaning_of(heading) for heading in table.headings]
    rate = title.per and meaning.measure != "population" and all(other.per == 0 for other in headings)
    scaled = title.scale > 1 and all(other.scale == 1 for other in headings)
    if (rate or scaled) and (meaning.per, meaning.scale) == (0, 1):
        raise UserError(f"{where}: the title gives a unit that {shown(candidate.name)} does not. {remedy}")
    return meaning.per, meaning.scale
