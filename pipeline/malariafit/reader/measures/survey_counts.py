"""The counts behind a survey: those examined and those found positive. They are never a place's tests or cases."""

from dataclasses import dataclass, field

from malariafit.reader.cells import has, shown, some_of, words
from malariafit.reader.file_series import FileSeries, Objection
from malariafit.reader.layout.file_table import FileTable, ValueCell
from malariafit.reader.layout.headings import PERCENT, bound_of
from malariafit.reader.layout.named_columns import column_option
from malariafit.reader.layout.roles import POSITIVE, SURVEY
from malariafit.reader.measures.choice import Candidate
from malariafit.reader.measures.diagnostic_tests import tests_named
from malariafit.reader.numbers import count_in, is_missing
from malariafit.reader.observation import Observation
from malariafit.reader.options import Options
from malariafit.reader.vocabulary import spaced

OF_A_SURVEY = r"child\w*|enfants|criancas|pupils|participants|sampled?|surveys?|surveyed|enquete|inquerito|dhs|mis|mics"
ROUNDING, WEIGHTING = 0.005, 0.25  # how far a prevalence may lie from the plain share: in all, and relative to it
OVERRULE = "give --ignore-remarks"
Surveys = list[tuple[ValueCell, Observation]]  # each with the cell that it was read from


def _number(cell: str) -> float | None:
    return count_in(cell.rstrip(" %"), None)


def _agree(share: float, prevalence: float) -> bool:
    return abs(share - prevalence) <= ROUNDING + WEIGHTING * prevalence


def _beside(entry: ValueCell, candidates: list[Candidate]) -> str:
    """The candidates' cell for the entry's period: in the same row if there is one, and for the same test."""
    own = [
        other
        for candidate in candidates
        for other in candidate.entries
        if other.table is entry.table and other.periods == entry.periods
    ]
    own = [other for other in own if other.row is entry.row] or own
    own = [other for other in own if tests_named(other.label) == tests_named(entry.label)] or own
    return next((other.cell for other in own if not is_missing(other.cell)), "")


def _within(candidate: Candidate, sizes: list[Candidate]) -> bool:
    return all((_number(entry.cell) or 0) <= (_number(_beside(entry, sizes)) or 0) for entry in candidate.entries)


def _counts_the_infected(candidate: Candidate) -> bool:
    """Whether it counts the infected, as "Number with parasitaemia" does, which names a prevalence and holds none."""
    said = spaced(" ".join([*candidate.entries[0].table.titles, candidate.name]))
    whole = all(entry.cell.isdecimal() or is_missing(entry.cell) for entry in candidate.entries)
    counted = has("number|no|n|count|nombre|with", spaced(candidate.name)) and not has(
        f"{PERCENT}|preval\\w+|rate", said
    )
    return candidate.meaning.measure == "prevalence" and whole and bool(counted)


@dataclass
class SurveyCounts:
    """The counts of people examined and positive that a place's tables hold beside a prevalence, or in its place."""

    examined: list[Candidate] = field(default_factory=list)  # as an indicator; a column of them has a role
    positives: list[Candidate] = field(default_factory=list)
    unsure: list[Candidate] = field(default_factory=list)  # these may be a survey's, or the laboratories'
    unplaced: list[Candidate] = field(default_factory=list)  # columns of numbers that name no measure

    @classmethod
    def among(cls, candidates: list[Candidate]) -> "SurveyCounts":
        sample = cls()
        tables: dict[tuple[str, ...], list[Candidate]] = {}
        for candidate in candidates:
            tables.setdefault(tuple(candidate.entries[0].table.headings), []).append(candidate)
        for own in tables.values():
            sample._take(own[0].entries[0].table, own)
        return sample

    def _take(self, table: FileTable, candidates: list[Candidate]) -> None:
        free = [candidate for candidate in candidates if not candidate.named]
        infected = [candidate for candidate in free if _counts_the_infected(candidate)]
        prevalences = [
            candidate
            for candidate in candidates
            if candidate.meaning.measure == "prevalence" and candidate not in infected
        ]
        counts = [candidate for candidate in candidates if candidate.meaning.measure in (None, "cases", "tested")]
        counts = [candidate for candidate in counts if not candidate.meaning.share and not candidate.meaning.per]
        positives = infected + [
            candidate for candidate in counts if not candidate.named and has(POSITIVE, spaced(candidate.name))
        ]
        counts = [candidate for candidate in counts if candidate not in positives]
        cases = [candidate for candidate in counts if candidate.meaning.measure == "cases"]
        sizes = [
            candidate
            for candidate in counts
            if not candidate.named and (candidate.name == "N" or has(SURVEY["examined"], spaced(candidate.name)))
        ]
        sizes = [candidate for candidate in sizes if not (cases and has("tested", spaced(candidate.name)))]
        if not prevalences and not infected:
            names = spaced(" ".join(candidate.name for candidate in sizes))
            surveyed = has(OF_A_SURVEY, words(" ".join([names, *table.titles]))) or _names_surveys(table)
            if surveyed and sizes and cases:
                self.unsure += [
                    candidate for candidate in cases + sizes if not candidate.named and _within(candidate, sizes)
                ]
            if not (surveyed and sizes and (positives or not has("tested", names))):
                self.unsure += (positives + sizes) * bool(positives and not cases and has("examined|n", names))
                return
        self.examined += sizes
        self.positives += positives
        for candidate in (candidate for candidate in counts if not candidate.named and candidate not in sizes):
            if all(self._is_numerator(entry, prevalences) for entry in candidate.entries if not is_missing(entry.cell)):
                self.positives.append(candidate)
            elif (
                not candidate.meaning.measure
                and not candidate.entries[0].column.periods
                and not bound_of(candidate.name)
            ):
                self.unplaced.append(candidate)

    def _is_numerator(self, entry: ValueCell, prevalences: list[Candidate]) -> bool:
        count, size, stated = map(_number, (entry.cell, self.size_of(entry), _beside(entry, prevalences)))
        if count is None or stated is None or not size:
            return False
        return _agree(count / size, stated / 100) or (stated <= 1 and _agree(count / size, stated))

    def size_of(self, entry: ValueCell) -> str:
        return entry.table.cell(entry.row, "examined") or _beside(entry, self.examined)

    def without_its_counts(self, entries: list[ValueCell]) -> list[ValueCell]:
        own = {id(entry) for candidate in (*self.examined, *self.positives) for entry in candidate.entries}
        return [entry for entry in entries if id(entry) not in own]

    def refusal(self, where: str) -> str:
        return (
            f"{where}: {some_of(candidate.name for candidate in self.examined + self.positives)}: the sample and the "
            "positives of a survey are not the place's tests and cases. Put its prevalence in a column beside them, "
            "or type it with --prevalence and --examined."
        )

    def objections(self, candidate: Candidate, series: FileSeries, pairs: Surveys, options: Options) -> list[Objection]:
        if options.ignore_remarks:
            return []
        table = candidate.entries[0].table
        if any(doubtful.label == candidate.label for doubtful in self.unsure):
            reason = f"{table.where}: {shown(candidate.name)} may count a survey's sample, not all {series.measure}."
            remedy = f"A survey is added by its prevalence. If these are all of the place's routine tests, {OVERRULE}."
            return [Objection(reason, remedy)]
        if series.measure != "prevalence":
            return []
        return [*self._of_patients(table), *self._disagreement(pairs), *self._unasked(table, pairs)]

    def _of_patients(self, table: FileTable) -> list[Objection]:
        sizes = [*(table.headings[at] for at in table.having("examined")), *(size.name for size in self.examined)]
        said = spaced(" ".join([*sizes, *table.titles]))
        if not self.positives or not has("tested", said) or has(OF_A_SURVEY, said) or _names_surveys(table):
            return []
        entry = self.positives[0].entries[0]
        reason = f"{table.where}: the prevalence stands beside tests and positives, so it may be that of patients."
        cases = "" if table.having("label") else column_option(table.headings, entry.column.index, "cases")
        remedy = f"If it is from a survey, {OVERRULE}." + (cases and f" If they are the place's cases, give {cases}.")
        return [Objection(reason, remedy, withholds=True)]

    def _disagreement(self, pairs: Surveys) -> list[Objection]:
        """An objection, if the counts do not give the stated prevalence.

        With positives by several tests, one of them must give the prevalence.
        """
        for entry, value in pairs:
            size = _number(self.size_of(entry))
            counts = [
                count for positive in self.positives if (count := _number(_beside(entry, [positive]))) is not None
            ]
            if size and counts and not any(_agree(count / size, value.value) for count in counts):
                reason = (
                    f"{entry.where}: {counts[0]:,.0f} positive of {size:,.0f} examined is {counts[0] / size:.1%}, "
                    f"but the prevalence is {value.value:.1%}."
                )
                return [Objection(reason, f"Correct the file. If the survey's weights explain it, {OVERRULE}.")]
        return []

    def _unasked(self, table: FileTable, pairs: Surveys) -> list[Objection]:
        """An objection, if an unread column may hold the survey's size or interval.

        Those set its weight, so such a column is not passed over.
        """
        columns = {
            candidate.entries[0].column.index: numbers
            for candidate in self.unplaced
            if candidate.entries[0].table is table and candidate.entries[0].column.label
            if all(numbers := [_number(_beside(entry, [candidate])) for entry, _ in pairs])
        }
        stated = [_number(entry.cell) or 0 for entry, _ in pairs]
        sides = {
            at: {(number or 0) > prevalence for number, prevalence in zip(column, stated, strict=True)}
            for at, column in columns.items()
        }
        low, high = (next((at for at in sides if sides[at] == {above}), None) for above in (False, True))
        whole = next(
            (at for at, column in columns.items() if all(number and number.is_integer() for number in column)), None
        )
        if low is not None and high is not None and all(value.low is None for _, value in pairs):
            what, roles = "interval", {low: "low", high: "high"}
        elif whole is not None and not any(self.size_of(entry) for entry, _ in pairs):
            what, roles = "number examined", {whole: "examined"}
        else:
            return []
        so, otherwise = (
            " ".join(column_option(table.headings, at, role if taken else "ignore") for at, role in roles.items())
            for taken in (True, False)
        )
        reason = f"{table.where}: {' and '.join(map(table.heading, roles))} may be the survey's {what}."
        return [Objection(reason, f"If so, give {so}. If not, give {otherwise}.")]


def _names_surveys(table: FileTable) -> bool:
    return any(has("surveys?|fieldwork", spaced(heading)) for heading in table.headings)
