"""The regions that are known by name, and the changes to their boundaries. Both come from regions.csv."""

import csv
import functools
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from malariafit.reader.cells import whole, words
from malariafit.reader.place_names import abbreviates, country_code, country_names, nearest, place_key, same_place

COMPASS = {"north", "northern", "south", "east", "eastern", "west", "western", "central", "region", "province"}


class Region(NamedTuple):
    country: str
    name: str
    formerly: str  # the region that it was, or was part of
    since: int


@functools.cache
def regions() -> list[Region]:
    _, *rows = csv.reader(Path(__file__).with_name("regions.csv").read_text("utf-8").splitlines())
    return [Region(country, name, formerly, int(since)) for country, name, formerly, since in rows]


@functools.cache
def _region_names() -> dict[str, str]:
    return {place_key(name): words(name) for region in regions() for name in (region.name, region.formerly)}


def is_region(name: str) -> bool:
    return place_key(name) in _region_names()


def is_known(name: str) -> bool:
    return is_region(name) or (len(name) > 3 and bool(country_code(name)))


@functools.cache
def known_names() -> str:
    """A pattern for the names of regions and countries, the longest first."""
    return "|".join(sorted({*_region_names().values(), *country_names()}, key=lambda name: (-len(name), name)))


def places_named(text: str) -> list[str]:
    """The regions and countries among these words."""
    return whole(known_names()).findall(text)


def mentions(text: str, place: str) -> bool:
    """Whether these words name the place, and not only a longer name that holds it, as Bono East holds Bono."""
    own = words(place).removesuffix(" region")
    rest = whole(known_names()).sub(lambda match: own if same_place(match[0], place) else "", text)
    return bool(own) and f" {own} " in f" {rest} "


def look_alikes(place: str, names: Iterable[str], cutoff: float) -> list[str]:
    """The names that may be this place's, shortened or misspelt.

    Two known places are never taken for one, nor are namesakes that have been told apart, as "Surulere, Oyo" has.
    """
    bare = place_key(place.partition(", ")[0])
    names = [name for name in names if ", " not in name + place or place_key(name.partition(", ")[0]) != bare]
    names = [name for name in names if not (is_known(name) and is_known(place))]
    short = [name for name in names if abbreviates(name, place) or abbreviates(place, name)]
    return list(dict.fromkeys(nearest(place, names, cutoff) + short))


def first_name_of(name: str) -> str:
    """The region that this one was, or was part of. Any other name stays."""
    return next((region.formerly for region in regions() if place_key(region.name) == place_key(name)), name)


def carved_from(place: str) -> list[Region]:
    """The regions that were made from this one, if it kept its name."""
    heirs = [region for region in regions() if same_place(region.formerly, place)]
    others = [region for region in heirs if not same_place(region.name, place)]
    return others if len(others) < len(heirs) else []


def extent_in(place: str, year: int) -> str:
    """The words for the place's boundaries in that year, if they ever changed."""
    lost = carved_from(place)
    return f"boundaries {'before' if year < lost[0].since else 'since'} {lost[0].since}" if lost else ""


def _are_abroad(places: Collection[str]) -> bool:
    """Whether these places are of a country whose regions are not known. Many countries have a Northern region."""
    own = (place for place in places if is_region(place) and not set(words(place).split()) <= COMPASS)
    return not any(own) and sum(not is_region(place) for place in places) >= max(len(places) / 3, 1)


def boundary_change(place: str, years: Collection[int], country: str | None, beside: Collection[str] = ()) -> list[str]:
    """A warning, if the years lie on both sides of a change in the place's boundaries.

    Where its country is not known, the places `beside` it tell whether it is the known region of that name.
    """
    lost = [region for region in carved_from(place) if not country or same_place(country, region.country)]
    if lost and not country and _are_abroad({place, *(x for x in beside if not same_place(x, lost[0].country))}):
        return []
    if not lost or not years or not min(years) < lost[0].since <= max(years):
        return []
    return [
        f"{lost[0].formerly}, in {lost[0].country}, lost {' and '.join(region.name for region in lost)} at the start "
        f"of {lost[0].since}, so its values may span two boundaries. Check that all its years are for the same area."
    ]
