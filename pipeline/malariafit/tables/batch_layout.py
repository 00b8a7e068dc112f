"""What a name stands for in a batch: one of its places, a region of several, or the whole."""

import json
from collections.abc import Iterable
from enum import Enum, auto
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.reader.cells import option, words
from malariafit.reader.place_names import PlaceNames, country_code, offer, same_place
from malariafit.tables.membership import Membership, membership_in
from malariafit.tables.store import places_in

WORDS_FOR_THE_WHOLE = ("national", "nationwide", "country", "whole country", "nacional", "nationale", "pays")
MOST_REGIONS = 0.75  # for each place, if a property of a map is to group them
Wider = list[tuple[str, str]]  # the places in which one lies, from the narrowest, each with its column's role


class Level(Enum):
    PLACE = auto()
    REGION = auto()
    WHOLE = auto()


def is_country(name: str) -> bool:
    return len(name) > 2 and bool(country_code(name))


def are_countries(places: list[str]) -> bool:
    return 2 * sum(map(is_country, places)) > len(places)


class BatchLayout:
    """The batch's places, and what is known of the regions and countries in which they lie. It learns as it is told."""

    def __init__(self, folder: Path, name: str, within: str | None, boundaries: bytes | None) -> None:
        self.places = places_in(folder)
        self.names, self.stored = PlaceNames(self.places), membership_in(folder)
        self.whole, self.countries = self.stored.whole, list(self.stored.countries)
        self.regions = {region: list(places) for region, places in self.stored.regions.items()}
        self.mapped = _regions_on_map(boundaries, self.names, len(self.places)) if boundaries else {}
        self.names_of_the_whole = list(
            filter(None, (self.whole, within, *(self.countries[:1] * (not self.countries[1:]))))
        )
        self.names_of_the_whole += [region for region, own in self.mapped.items() if len(own) == len(self.places)]
        self.batch_name = name

    @property
    def membership(self) -> Membership:
        return Membership(whole=self.whole, countries=self.countries, regions=self.regions)

    def is_the_whole(self, name: str) -> bool:
        """Whether the batch itself shows that this is its whole."""
        if self.names.of(name):
            return False
        named_so = same_place(name, self.batch_name) and is_country(name) and not are_countries(self.places)
        return (
            named_so or words(name) in WORDS_FOR_THE_WHOLE or any(same_place(name, x) for x in self.names_of_the_whole)
        )

    def may_be_the_whole(self, name: str) -> bool:
        """Whether it is a country, the batch's places are not, and no other is known to be theirs."""
        unknown = not self.countries and not any(map(is_country, self.names_of_the_whole))
        return is_country(name) and bool(self.places) and not are_countries(self.places) and unknown

    def region_named(self, name: str) -> str | None:
        return next((region for region in (*self.regions, *self.mapped) if same_place(region, name)), None)

    def use_region(self, name: str) -> str:
        """The region's name in the batch. What the map says of it is kept, since the map may be changed or removed."""
        if not (region := self.region_named(name)):
            raise UserError(
                f"The batch does not know which places lie in {name}. List them, as in {option('region', name)} "
                '--holds "A" --holds "B", or give a --map that names their regions.'
            )
        self.regions.setdefault(region, self.mapped.get(region, []))
        return region

    def list_region(self, name: str, places: Iterable[str]) -> None:
        """Take the user's word for the places of a region."""
        if unknown := next((place for place in places if not self.names.of(place)), None):
            raise UserError(f"--holds: the batch has no place {unknown!r}. {offer(unknown, self.places)}")
        self.regions[self.region_named(name) or name] = sorted({self.names.of(place) or place for place in places})

    def learn(self, place: str, wider: Wider) -> None:
        """Note the regions and the country in which a file puts one of the places."""
        for role, name in wider:
            if role == "country" and not any(same_place(name, country) for country in self.countries):
                self.countries.append(name)
            members = self.regions.setdefault(self.region_named(name) or name, [])
            if place not in members:
                members.append(place)

    def are_regions(self, names: list[str]) -> bool:
        """Whether a file's names are those of regions, though some may be those of districts too, or of the whole."""
        names = [name for name in names if not self.is_the_whole(name) and not self.may_be_the_whole(name)]
        return all(map(self.region_named, names)) and not all(map(self.names.of, names))

    def names_of(self, wider: dict[str, Wider]) -> dict[str, str]:
        """The name in the batch of each of a file's places, given the wider places in which the file puts them."""
        together: dict[tuple[tuple[str, str], ...], list[str]] = {}
        for place, own in wider.items():
            together.setdefault(tuple(own[:1]), []).append(place)
        return {
            place: self._name_of(place, wider[place], [other for other in places if other != place] if region else [])
            for region, places in together.items()
            for place in places
        }

    def _name_of(self, place: str, wider: Wider, neighbours: list[str]) -> str:
        """The place's name in the batch. A namesake of one in another region gets its own region after its name.

        `neighbours` are the other places that the file has in its region. If the batch has those elsewhere too, then
        the file only names or draws its regions otherwise.
        """
        regions = [name for _, name in wider]
        bare = next((place.removesuffix(f", {name}") for name in regions if place.endswith(f", {name}")), place)
        if qualified := next(filter(None, (self.names.of(f"{bare}, {name}") for name in regions)), None):
            return qualified
        if not (known := self.names.of(bare)) or not regions:
            return self.names.of(place) or place
        region = self.stored.region_named(regions[0])
        members = self.stored.regions[region] if region else []
        if known in members or not any(
            known in own for x, own in self.stored.regions.items() if x not in self.countries
        ):
            return known if bare == place or known in members else place
        moved = [other for other in neighbours if (own := self.names.of(other)) and own not in members]
        is_apart = bool(region or neighbours) and 2 * len(moved) <= len(neighbours) and wider[0][0] != "country"
        return f"{bare}, {regions[0]}" if is_apart or bare != place else known


def _regions_on_map(content: bytes, names: PlaceNames, count: int) -> dict[str, list[str]]:
    """The places that share a value of some property of a GeoJSON file. Empty if the file is damaged."""
    try:
        shapes = [dict(feature["properties"] or {}) for feature in json.loads(content)["features"]]
    except (ValueError, KeyError, TypeError, RecursionError):
        return {}
    keys = list(dict.fromkeys(key for shape in shapes for key, value in shape.items() if isinstance(value, str)))
    naming = max(keys, key=lambda key: len({names.of(str(shape.get(key))) for shape in shapes} - {None}), default="")
    regions: dict[str, list[str]] = {}
    for key in (key for key in keys if key != naming):
        members: dict[str, list[str]] = {}
        for shape in shapes:
            if (place := names.of(str(shape.get(naming)))) and isinstance(shape.get(key), str) and words(shape[key]):
                members.setdefault(shape[key], []).append(place)
        if len(members) <= MOST_REGIONS * count:
            regions = {name: sorted(set(places)) for name, places in members.items()} | regions
    return regions
