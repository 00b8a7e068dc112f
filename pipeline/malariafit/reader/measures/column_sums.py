"""Columns or indicators that the user sums into one measure, such as uncomplicated and severe cases."""

from malariafit.base.errors import UserError
from malariafit.reader.cells import shown, some_of
from malariafit.reader.layout.file_table import ValueCell
from malariafit.reader.measures.choice import Candidate, candidates_in
from malariafit.reader.options import COUNTS, Options
from malariafit.reader.vocabulary import Sign


def with_sum(entries: list[ValueCell], options: Options, where: str, warnings: list[str]) -> list[Candidate]:
    """The candidates, with the sum in place of its parts and of any other that could be its measure."""
    every = candidates_in(entries, options.select, where)
    chosen = [cell for candidate in every for cell in candidate.entries]
    labels = {candidate.label for text in options.sum for candidate in candidates_in(chosen, (text,), where, "sum")}
    parts = [candidate for candidate in every if candidate.label in labels]
    measure = _measure_of(parts, options, where)
    others = [candidate for candidate in every if candidate not in parts]
    unsummed = [other for other in others if other.measure == measure and not other.meaning.plain]
    if unsummed:
        warnings.append(f"{where}: the sum of {measure} leaves out {some_of(other.name for other in unsummed)}.")
    cells = [
        cell._replace(part=", ".join(filter(None, (cell.part, part.name)))) for part in parts for cell in part.entries
    ]
    estimated = measure == "estimated_cases" or any(part.meaning.estimated for part in parts)
    meaning = parts[0].meaning._replace(measure=measure.removeprefix("estimated_"), estimated=estimated, plain=True)
    total = Candidate((" + ".join(part.name for part in parts),), meaning, cells, summed=True)
    return [total, *(other for other in others if other.measure != measure)]


def _measure_of(parts: list[Candidate], options: Options, where: str) -> str:
    names = some_of(part.name for part in parts)
    if len(parts) < 2:
        raise UserError(f"{where}: --sum needs two columns or indicators or more, and matches only {names}.")
    if any(part.meaning.share or part.meaning.per != 0 for part in parts):
        raise UserError(f"{where}: {names} cannot be summed, since they are not all counts.")
    measures = {part.measure for part in parts if part.measure} or {options.measure or ""}
    if measures <= {"cases", "presumed"}:
        unconfirmed = all(Sign.UNCONFIRMED in part.signs() for part in parts)
        measures = {"presumed" if unconfirmed and options.measure == "presumed" else "cases"}
    if len(measures) > 1 or len({part.meaning.scale for part in parts}) > 1:
        raise UserError(f"{where}: {names} cannot be summed, since they count different things or in different units.")
    if (measure := measures.pop()) not in COUNTS:
        raise UserError(f"{where}: does not say what {names} count. Give --measure: {', '.join(COUNTS)}.")
    if other := next((part for part in parts if Sign.DISEASE in part.signs()), None):
        raise UserError(f"{where}: {shown(other.name)} is {Sign.DISEASE}, and cannot be added to malaria.")
    whole = next((part for part in parts if part.meaning.plain and part.measure), None)
    if whole and any({Sign.GROUP, Sign.KIND, Sign.TEST} & set(part.signs()) for part in parts):
        raise UserError(f"{where}: {shown(whole.name)} is named as all {measure}, so its parts cannot be added to it.")
    return measure
