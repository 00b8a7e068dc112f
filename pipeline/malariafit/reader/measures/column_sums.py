"""Columns or indicators that the user sums into one measure, such as uncomplicated and severe cases."""

from malariafit.base.errors import UserError
from malariafit.reader.cells import shown, some_of
from malariafit.reader.layout.file_table import ValueCell
from malariafit.reader.measures.choice import Candidate, candidates_in
from malariafit.reader.options import COUNTS, Options
from malariafit.reader.vocabulary import NAMES, Sign


def with_sum(entries: list[ValueCell], options: Options, where: str, warnings: list[str]) -> list[Candidate]:
    """The candidates, with the sum in place of its parts and of any other that could be its measure."""
    every = candidates_in(entries, options.select, where)
    chosen = [cell for found in every for cell in found.entries]
    labels = {found.label for text in options.sum for found in candidates_in(chosen, (text,), where, "sum")}
    parts = [found for found in every if found.label in labels]
    measure = _measure_of(parts, options, where)
    others = [found for found in every if found not in parts]
    unsummed = [found for found in others if found.measure == measure and not found.meaning.plain]
    if unsummed:
        warnings.append(f"{where}: the sum of {measure} leaves out {some_of(found.name for found in unsummed)}.")
    cells = [
        cell._replace(part=", ".join(filter(None, (cell.part, found.name))))
        for found in parts
        for cell in found.entries
    ]
    estimated = measure == "estimated_cases" or any(found.meaning.estimated for found in parts)
    meaning = parts[0].meaning._replace(
        measure=measure if measure in NAMES else "cases", estimated=estimated, plain=True
    )
    total = Candidate((" + ".join(found.name for found in parts),), meaning, cells, summed=True)
    return [total, *(found for found in others if found.measure != measure)]


def _measure_of(parts: list[Candidate], options: Options, where: str) -> str:
    names = some_of(found.name for found in parts)
    if len(parts) < 2:
        raise UserError(f"{where}: --sum needs two columns or indicators or more, and matches only {names}.")
    if any(found.meaning.share or found.meaning.per != 0 for found in parts):
        raise UserError(f"{where}: {names} cannot be summed, since they are not all counts.")
    measures = {found.measure for found in parts if found.measure} or {options.measure or ""}
    if len(measures) > 1 or len({found.meaning.scale for found in parts}) > 1:
        raise UserError(f"{where}: {names} cannot be summed, since they count different things or in different units.")
    if (measure := measures.pop()) not in COUNTS:
        raise UserError(f"{where}: does not say what {names} count. Give --measure: {', '.join(COUNTS)}.")
    if other := next((found for found in parts if Sign.DISEASE in found.signs()), None):
        raise UserError(f"{where}: {shown(other.name)} is {Sign.DISEASE}, and cannot be added to malaria.")
    whole = next((found for found in parts if found.meaning.plain and found.measure), None)
    if whole and any({Sign.GROUP, Sign.KIND, Sign.TEST} & set(found.signs()) for found in parts):
        raise UserError(f"{where}: {shown(whole.name)} is named as all {measure}, so its parts cannot be added to it.")
    return measure
