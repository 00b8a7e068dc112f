"""The verdict on the text that stands by a series. What is not shown to be harmless is put to the user."""

import re
from dataclasses import dataclass, field

from malariafit.reader.cells import Sheet, has, is_code, option, shown, some_of, without, words
from malariafit.reader.file_series import Objection
from malariafit.reader.layout.file_table import FileTable, ValueCell
from malariafit.reader.layout.named_columns import column_option
from malariafit.reader.measures.choice import WANTED
from malariafit.reader.measures.dating import Dated, before_credits
from malariafit.reader.measures.diagnostic_tests import tests_named
from malariafit.reader.options import SHARES
from malariafit.reader.periods.calendars import MONTHS, Period
from malariafit.reader.periods.spellings import MONTH, YEAR, years_in
from malariafit.reader.qualifiers.signs import RESTRICTS, Interpretation, signs_against, unknown_words
from malariafit.reader.qualifiers.texts import Text, TextKind, texts_by
from malariafit.reader.regions import is_known
from malariafit.reader.vocabulary import CREDIT, SOURCE, Sign

OVERRULE = "If the values are whole and right as they stand, give --ignore-remarks"
LONGEST_REMARK = 8  # words. More are prose, which explains a table more often than it narrows it
MOST_LINES = 30  # on a sheet of notes


def _is_prose(text: Text) -> bool:
    return (
        text.kind is TextKind.NOTE and len(text.text.split()) > LONGEST_REMARK and not has(RESTRICTS, words(text.text))
    )


def _on_species(clue: str) -> str:
    if not has("pv|vivax|ovale|malariae", clue):
        return ""
    return " It is one species. The model of ages and immunity is of falciparum, and does not suit these cases."


@dataclass
class TextWeighing:
    """Weighs each text once, however many values it stands by. An objection stops `add`, and a warning does not."""

    taken_as: Interpretation
    warnings: list[str]
    accepted: list[str]  # unplaced texts that the user passed
    objections: dict[str | int, Objection] = field(default_factory=dict)  # one for each text, or each column

    def on(self, used: Dated, other_sheets: list[Sheet]) -> list[Objection]:
        tables: dict[FileTable, Dated] = {}
        for pair in used:
            tables.setdefault(pair[0].table, []).append(pair)
        texts = [item for table, own in tables.items() for item in texts_by(table, own, self.taken_as.place).items()]
        lines = [" ".join(row).strip() for sheet in other_sheets for row in sheet.rows[:MOST_LINES] if used]
        texts += [(Text(line, TextKind.DISTANT), (used[0][0], {period for _, period in used})) for line in lines]
        for text, (entry, periods) in texts:
            for sign, clue in signs_against(self.taken_as, text, entry, periods):
                self._on_sign(text, entry, periods, sign, clue)
        for text, (entry, _) in texts:
            settled = text.kind in (TextKind.PLACED, TextKind.DISTANT) or text.key in self.objections
            if not settled and (unknown := unknown_words(self.taken_as, text, entry.table)):
                self._on_unknown_words(text, entry, unknown)
        return list(self.objections.values())

    def _on_sign(self, text: Text, entry: ValueCell, periods: set[Period], sign: Sign, clue: str) -> None:
        candidate, measure, place, options = self.taken_as
        if candidate.summed and text.kind is TextKind.NAME and sign in (Sign.KIND, Sign.GROUP, Sign.TEST):
            return
        reason = f"{self._quoted(text, entry)} suggests {sign}."
        other_share = measure in SHARES and sign in (Sign.DISEASE, Sign.TEST, Sign.GROUP, Sign.OWNED)
        other = other_share or sign is Sign.DISEASE or (sign is Sign.ELSEWHERE and is_known(place))
        renamed = text.kind is TextKind.PLACED and text.column is None
        years = years_in(text.text) & {period.year for period in periods}
        dated = bool(years) and sign in (Sign.PART, Sign.FORECAST, Sign.ESTIMATE)
        if clue in MONTHS and not has(f"{MONTH} ({YEAR} )?(to )?{MONTH}", words(text.text)):
            dated = False  # prose names a single month to date an event
        by_code = text.kind is TextKind.NAME and sign in (Sign.KIND, Sign.TEST) and self._chosen_by_code(entry)
        if text.kind is TextKind.DISTANT or (
            _is_prose(text) and not (other or dated or sign in (Sign.GROUP, Sign.UNIT))
        ):
            self.warnings.append(f"{reason} Check that it is not about these values.")
        elif other and (renamed or text.kind is TextKind.NAME):  # no option overrules the values' own name
            remedy = WANTED.get(measure, "It cannot be added as this place's malaria.")
            self.objections[text.key] = Objection(reason, remedy, other_share)
        elif not other and (renamed or by_code or has(re.escape(clue), words(" ".join(options.select)))):
            self.warnings.append(f"{reason} It is taken as all {measure}, since you chose it.{_on_species(clue)}")
        elif not options.ignore_remarks:
            self.objections.setdefault(text.key, Objection(reason, self._remedy(text, entry), other_share))

    def _on_unknown_words(self, text: Text, entry: ValueCell, unknown: list[str]) -> None:
        candidate, measure, _, options = self.taken_as
        quoted, chosen = self._quoted(text, entry), [words(choice) for choice in options.select]
        selected = any(f" {choice}" in f" {words(text.text)}" for choice in chosen)
        if text.kind is TextKind.NAME:
            selected = selected or candidate.summed or words(candidate.name) in chosen
        credit = has(CREDIT, words(text.text)) and not unknown_words(
            self.taken_as, text._replace(text=before_credits(text.text)), entry.table
        )
        if text.kind is TextKind.NAME:
            if not selected and not self._chosen_by_code(entry):
                how = "not be this" if measure in SHARES else "count more, or less, than all"
                reason = f"{entry.table.where}: {shown(candidate.name)} may {how} {measure}."
                self.objections.setdefault("", Objection(reason, self._remedy(text, entry)))
        elif selected:
            self.warnings += [f"{quoted} is taken as all {measure}, since you chose it."] * (text.column is not None)
        elif credit and not has(SOURCE, words(text.text)) and text.kind not in (TextKind.CELL, TextKind.PROPER):
            return  # the name of whoever made the file
        elif credit or text.kind in (TextKind.CREDIT, TextKind.PROPER) or _is_prose(text):
            self.warnings.append(f"{quoted} was not understood. Check that it does not narrow the values.")
        elif (undated := without(YEAR, words(text.text))) in options.accepted or options.ignore_remarks:
            self.accepted.append(undated)
        else:
            reason = f"{quoted} may narrow the values: {some_of(unknown)} could not be placed."
            self.objections[text.key] = Objection(reason, self._remedy(text, entry))

    def _chosen_by_code(self, entry: ValueCell) -> bool:
        """Whether the user selected the indicator by its code, which stands for its whole name."""
        return any(is_code(part) and words(part) in map(words, self.taken_as.options.select) for part in entry.label)

    def _quoted(self, text: Text, entry: ValueCell) -> str:
        where = entry.table.where if text.column is None else f"{entry.where}, under {entry.table.heading(text.column)}"
        return f"{where}: {shown(text.text)}"

    def _remedy(self, text: Text, entry: ValueCell) -> str:
        wanted = WANTED.get(self.taken_as.measure, "")
        if text.kind is TextKind.NAME:
            select = option("select", self.taken_as.candidate.name)
            return f"{wanted} If it is {'that' if wanted else f'all {self.taken_as.measure}'}, give {select}.".strip()
        if self.taken_as.measure == "prevalence" and text.kind is not TextKind.CELL and tests_named([text.text]):
            return "Say which test gave these values, with --test slide or --test rapid."
        ignore = "" if text.column is None else f" or {column_option(entry.table.headings, text.column, 'ignore')}"
        return f"{wanted} {OVERRULE}{ignore}.".strip()
