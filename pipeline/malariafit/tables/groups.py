"""The figures that a batch's folder holds for several of its places together, such as a national survey."""

from dataclasses import dataclass
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.reader.observation import Observation
from malariafit.reader.place_names import PlaceNames
from malariafit.tables.membership import MEMBERS, REGIONS_FOLDER, UNNAMED_WHOLE, WHOLE_FOLDER, membership_in
from malariafit.tables.store import group_rows, places_in


@dataclass(frozen=True)
class Group:
    name: str
    places: list[str]  # as `places_in` gives them
    rows: list[Observation]


def read_groups(folder: Path) -> list[Group]:
    """Each group that has figures: the whole first, and then its regions."""
    regions, whole = places_in(folder / REGIONS_FOLDER), group_rows(folder / WHOLE_FOLDER, UNNAMED_WHOLE)
    if not regions and not whole:
        return []
    membership, places = membership_in(folder), places_in(folder)
    groups, names = [Group(membership.whole or UNNAMED_WHOLE, places, whole)], PlaceNames(places)
    for region in regions:
        if not (listed := membership.region_named(region)):
            raise UserError(f"{(folder / MEMBERS).as_posix()}: does not list the places of {region}. Add it there.")
        members = sorted(set(filter(None, map(names.of, membership.regions[listed]))))
        groups.append(Group(region, members, group_rows(folder / REGIONS_FOLDER, region)))
    return [group for group in groups if group.places and group.rows]
