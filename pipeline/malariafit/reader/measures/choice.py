"""Choosing, among a place's columns and indicators, the one that holds a measure."""

import re
from dataclasses import dataclass

from malariafit.base.errors import UserError
from malariafit.reader.cells import has, is_code, option, shown, words
from malariafit.reader.layout.file_table import ValueCell
from malariafit.reader.layout.headings import Meaning, meaning_of, measures_in
from malariafit.reader.measures.diagnostic_tests import tests_named
from malariafit.reader.numbers import is_missing
from malariafit.reader.options import MEASURES, RECORDS, SHARES, Options, Unit
from malariafit.reader.regions import is_region
from malariafit.reader.vocabulary import BOTH_TESTS, MALARIA, NARROWING, Sign, signs_in, spaced

MOST_LISTED = 25
NO_COUNT = "A percentage, a ratio or a rate among patients cannot be made a count."
WANTED = {
    "prevalence": "Prevalence here is by slide or by rapid test, at 6-59 months.",
    "net_use": "Net use here is the share of people of all ages who slept under a net.",
}


@dataclass(eq=False)
class Candidate:
    label: tuple[str, ...]
    meaning: Meaning
    entries: list[ValueCell]
    summed: bool = False  # from several, at the user's word

    @property
    def name(self) -> str:
        return " / ".join(self.label or self.entries[0].table.titles[-1:])

    @property
    def named(self) -> bool:
        return self.entries[0].column.index in self.entries[0].table.named

    @property
    def by_rapid_test(self) -> bool:
        first = self.entries[0]
        return "rapid" in tests_named([*self.label, first.table.headings[first.column.index]])

    def signs(self, measure: str | None = None) -> list[Sign]:
        """The ways in which its name narrows the measure."""
        if self.summed:
            return []
        suggested = [sign for part in self.label for sign in signs_in(part, measure or self.meaning.measure)]
        suggested += [Sign.ELSEWHERE for part in self.label if is_region(part)]
        return [sign for sign in dict.fromkeys(suggested) if sign in (*NARROWING, Sign.ELSEWHERE)]

    @property
    def measure(self) -> str | None:
        if self.meaning.measure in SHARES:
            return None if self.signs() else self.meaning.measure
        if self.meaning.share and self.meaning.measure not in RECORDS:
            return None
        return "estimated_cases" if self.meaning.measure == "cases" and self.meaning.estimated else self.meaning.measure


def candidates_in(
    entries: list[ValueCell], select: tuple[str, ...], where: str, flag: str = "select"
) -> list[Candidate]:
    for at, text in enumerate(select):
        entries = _selected(entries, text, f"{where}, within {option('select', select[at - 1])}" if at else where, flag)
    groups: dict[tuple[str, Meaning, bool], Candidate] = {}
    known: dict[tuple[int, int, tuple[str, ...]], Candidate] = {}
    for entry in entries:
        if (key := (id(entry.table), entry.column.index, entry.label)) not in known:
            meaning = _meaning(entry)
            group = (
                words(" ".join(entry.label)).removesuffix(" value"),
                meaning,
                entry.column.index in entry.table.named,
            )
            known[key] = groups.setdefault(group, Candidate(entry.label, meaning, []))
        known[key].entries.append(entry)
    return [
        candidate for candidate in groups.values() if not all(is_missing(entry.cell) for entry in candidate.entries)
    ]


def _meaning(entry: ValueCell) -> Meaning:
    """The measure and unit of a cell, from its label.

    The title speaks where the label does not, and can mark values with bounds as estimates.
    """
    label, titles = " ".join(entry.label), " ".join([*entry.table.titles, entry.table.sheet])
    own, title, said = meaning_of(label), meaning_of(titles), words(f"{titles} {label}")
    if entry.column.index in entry.table.named and own.measure not in SHARES:  # a new name changes no unit
        old = meaning_of(entry.table.headings[entry.column.index])
        own = own._replace(estimated=own.estimated or old.estimated, per=old.per, scale=old.scale, share=old.share)
    several = len({"cases", "deaths", *SHARES} & set(measures_in(said))) > 1
    if not own.measure and title.measure in SHARES and not several:
        return meaning_of(f"{title.measure} {label}")
    if not own.measure and own.plain:
        return own._replace(
            measure=None if several else title.measure,
            plain=not (title.measure and signs_in(titles).keys() & {Sign.UNCONFIRMED, Sign.KIND, Sign.GROUP}),
            estimated=own.estimated or title.estimated,
            per=own.per if own.per != 0 else title.per,
            scale=max(own.scale, title.scale),
            share=title.share,
        )
    named = re.search(r"estimated (\w+ ){0,3}(cases|deaths)", said) and not has("reported|confirmed", said)
    return own._replace(estimated=own.estimated or (title.estimated and bool(entry.column.bounds or named)))


def _selected(entries: list[ValueCell], text: str, where: str, flag: str) -> list[ValueCell]:
    """The entries that an option's text picks out.

    They are those whose label is this text; or else whose row, sheet or title has it whole; or else whose label holds
    it.
    """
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
        if wanted and (selected := [entry for entry in entries if test(entry)]):
            return selected
    raise UserError(f"{where}: nothing matches --{flag} {shown(text)}.{listing(candidates_in(entries, (), where))}")


def listing(candidates: list[Candidate], measure: str | None = None) -> str:
    """Advice that lists a --select option for each candidate.

    One that is known to count something else is named as that, and not advised.
    """
    lines = [
        f"\n  {shown(candidate.name)} is {signs[0]}"
        if (signs := candidate.signs(measure))
        else f"\n  {option('select', candidate.name)}"
        for candidate in sorted(candidates, key=lambda candidate: bool(candidate.signs(measure)))[:MOST_LISTED]
        if candidate.name
    ]
    more = f"\n  and {len(candidates) - MOST_LISTED} more" if len(candidates) > MOST_LISTED else ""
    if not lines:
        return ""
    advice = f" Name the one that holds the whole measure with --select, if one does:{''.join(lines)}{more}"
    return advice + _offer_to_sum(candidates)


def _offer_to_sum(candidates: list[Candidate]) -> str:
    """Advice to add the candidates together with --sum.

    It is given only where each is named as some kind or group of one count, and none as all of it.
    """
    signs = [set(candidate.signs()) for candidate in candidates]
    parts = all(own and own <= {Sign.KIND, Sign.GROUP, Sign.TEST} for own in signs)
    counts = all(not candidate.meaning.share and candidate.meaning.per == 0 for candidate in candidates)
    if not (
        parts and counts and 1 < len(candidates) <= MOST_LISTED and len({part.measure for part in candidates}) == 1
    ):
        return ""
    options = " ".join(option("sum", candidate.name) for candidate in candidates)
    return f"\nIf they make up the whole between them, and nobody is in two, give {options}."


def choose(candidates: list[Candidate], measure: str, options: Options, where: str) -> list[Candidate]:
    """The one reading of `measure`, if the file names it. Prevalence may have one for each test."""
    fitting = [candidate for candidate in candidates if candidate.measure == measure]
    fitting = [candidate for candidate in fitting if candidate.named] or fitting
    rapid = [candidate for candidate in fitting if measure == "prevalence" and candidate.by_rapid_test]
    others = [candidate for candidate in fitting if candidate not in rapid]
    return _at_most_one(others, measure, options, where) + _at_most_one(rapid, measure, options, where)


def _at_most_one(candidates: list[Candidate], measure: str, options: Options, where: str) -> list[Candidate]:
    exact = [candidate for candidate in candidates if words(" ".join(candidate.label)) == words(measure)]
    counts = [candidate for candidate in candidates if candidate.meaning.per == 0]
    candidates = exact or (counts if any(candidate.meaning.plain for candidate in counts) else candidates)
    if plain := [candidate for candidate in candidates if candidate.meaning.plain]:
        alternatives = [
            other for other in candidates if not {Sign.DISEASE, Sign.GROUP, Sign.ELSEWHERE} & set(other.signs())
        ]
        said = " ".join(spaced(part) for part in plain[0].label)
        others = {Sign.UNCONFIRMED} if has("confirm\\w+", said) else set()  # of what the plain one says that it is not
        others |= {Sign.TEST} if has(BOTH_TESTS, said) else set()
        alternatives = [other for other in alternatives if other in plain or not others & set(other.signs())]
        if plain[0].label[1:] and re.fullmatch(MALARIA, words(plain[0].label[0])):
            alternatives = [
                other for other in alternatives if other in plain or not _is_another_diagnosis(other, plain[0])
            ]
        candidates = plain if measure in ("population", *SHARES) else alternatives
    if len(candidates) > 1:
        hint = "" if options.measure else " (with --measure, to read one measure at a time)"
        raise UserError(f"{where}: several columns or indicators could be {measure}{hint}.{listing(candidates)}")
    return candidates


def _is_another_diagnosis(other: Candidate, malaria: Candidate) -> bool:
    """Whether `other` counts another disease, as "Scabies / Cases" does beside "Malaria / Cases"."""
    diagnosis = words(" ".join(other.label[:1]))
    return other.label[1:] == malaria.label[1:] and not (
        has(MALARIA, diagnosis) or measures_in(diagnosis) or other.signs()
    )


def choose_asked(candidates: list[Candidate], options: Options, where: str) -> list[tuple[Candidate, str]]:
    """The reading of the measure that the user named, and the measure that it truly is."""
    measure = str(options.measure)
    if chosen := choose(candidates, measure, options, where):
        return [(candidate, measure) for candidate in chosen]
    if measure == "cases" and (chosen := choose(candidates, "estimated_cases", options, where)):
        return [(chosen[0], "estimated_cases")]
    if measure in SHARES:
        fitting = [
            candidate for candidate in candidates if candidate.meaning.measure == measure or not candidate.measure
        ]
    else:
        akin = (
            None,
            measure.removeprefix("estimated_"),
            *(["presumed"] if options.select and measure == "cases" else []),
        )
        fitting = [candidate for candidate in candidates if candidate.measure in akin]
        fitting = [candidate for candidate in fitting if measure in RECORDS or not candidate.meaning.share]
    if len(candidates) == 1 == len(fitting) and not (measure in SHARES and fitting[0].signs(measure)):
        only = fitting[0]
        coded = all(meaning_of(part).plain or is_code(part) for part in only.label)
        if only.meaning.plain or only.measure or options.select or coded:
            return [(only, measure)]
    others = [name for name in MEASURES if any(candidate.measure == name for candidate in candidates)]
    held = f" It holds {', '.join(others)}." if others else ""
    why = WANTED.get(measure) or (NO_COUNT if any(candidate.meaning.share for candidate in candidates) else "")
    raise UserError(f"{where}: holds no values named as {measure}.{held}{why and ' '}{why}{listing(fitting, measure)}")


def unit_of(candidate: Candidate, options: Options, where: str) -> tuple[int, int]:
    """The denominator of a rate (0 for a count), and the factor of a count given in thousands."""
    if options.unit in (Unit.percent, Unit.share):
        raise UserError(f"--unit {options.unit}: is for {' and '.join(SHARES)}. {NO_COUNT}")
    if options.unit:
        scale = {Unit.thousands: 1000, Unit.millions: 10**6}.get(options.unit, 1)
        return int(options.unit.partition("per-")[2] or 0), scale
    meaning, table = candidate.meaning, candidate.entries[0].table
    remedy = f"Say what the values are with --unit: {', '.join(list(Unit)[:-2])}."
    if meaning.per is None:
        raise UserError(f"{where}: {shown(candidate.name)} is a rate, but per how many? {remedy}")
    title, headings = meaning_of(" ".join(table.titles)), [meaning_of(heading) for heading in table.headings]
    rate = title.per and meaning.measure != "population" and all(other.per == 0 for other in headings)
    scaled = title.scale > 1 and all(other.scale == 1 for other in headings)
    if (rate or scaled) and (meaning.per, meaning.scale) == (0, 1):
        raise UserError(f"{where}: the title gives a unit that {shown(candidate.name)} does not. {remedy}")
    return meaning.per, meaning.scale
