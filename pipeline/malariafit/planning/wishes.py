"""The packages that a user has fixed or forbidden."""

from collections.abc import Sequence

import numpy as np

from malariafit.base.errors import UserError, suggest
from malariafit.planning.prospects import Prospects
from malariafit.reader.place_names import same_place

EVERY_PLACE = "*"
Wish = tuple[str, str]  # a place and a package


def _rows(prospects: Prospects, place: str, where: str) -> list[int]:
    names = prospects.names
    if place == EVERY_PLACE and place not in names:
        return list(range(len(names)))
    known = [*names, *prospects.left_out]
    matches = [place] if place in known else [name for name in known if same_place(name, place)]
    if len(matches) != 1:
        raise UserError(f"{where}: there is no one place {place!r}. {suggest(place, matches or known)}")
    if matches[0] in prospects.left_out:
        raise UserError(f"{where}: {matches[0]} is left out of the plan: {prospects.left_out[matches[0]]}")
    return [names.index(matches[0])]


def _column(prospects: Prospects, package: str, where: str) -> int:
    packages = list(prospects.packages.contents)
    if package not in packages:
        raise UserError(f"{where}: there is no package {package!r}. {suggest(package, packages)}")
    return packages.index(package)


def allowed_by(prospects: Prospects, fix: Sequence[Wish], forbid: Sequence[Wish]) -> np.ndarray:
    """Whether each place may have each package. Forbidding an intervention forbids every package that holds it."""
    allowed, contents = prospects.offered.copy(), prospects.packages.contents
    for place, name in forbid:
        where = f"forbid {place}={name}"
        columns = [column for column, held in enumerate(contents.values()) if name in held]
        allowed[np.ix_(_rows(prospects, place, where), columns or [_column(prospects, name, where)])] = False
    for place, package in fix:
        where = f"fix {place}={package}"
        column = _column(prospects, package, where)
        for row in _rows(prospects, place, where):
            if not allowed[row, column]:
                facts = prospects.places[row]
                reason = facts.withheld.get(package, "it is forbidden there, or another package is fixed")
                raise UserError(f"{where}: {facts.place} cannot have it, since {reason}.")
            allowed[row] = np.arange(len(contents)) == column
    for row in np.flatnonzero(~allowed.any(axis=1)).tolist():
        raise UserError(f"forbid: leaves {prospects.names[row]} with no package. Allow it one, such as 'nothing'.")
    return allowed
