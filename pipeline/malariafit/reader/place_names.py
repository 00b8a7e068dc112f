"""Telling whether two names stand for the same place."""

import difflib
import functools
import re
from collections.abc import Iterable

from babel import Locale
from iso3166 import countries

from malariafit.reader.cells import MARKS, some_of, words
from malariafit.reader.numbers import is_missing
from malariafit.reader.periods.calendars import LANGUAGES

FOOTNOTE = re.compile(rf"(?:(?<=[a-zé)])\d\d?(?:, ?\d\d?)*|[{re.escape(MARKS)}, ]|\[\w\]|\([a-z\d]\))+$")


def unmarked(name: str) -> str:
    """The name without its footnote marks: "Algeria1,2,3" is "Algeria", but "Ward 2" stays."""
    return (FOOTNOTE.sub("", name) if len(name) < 200 else name) or name


@functools.lru_cache(maxsize=100_000)
def place_key(name: str) -> str:
    return re.sub(r"^(the|region of) | (region|province)$", "", words(name)).replace(" ", "")


def _bag(name: str) -> frozenset[str]:
    return frozenset(words(name).split()) - {"of", "the"}


@functools.cache
def country_names() -> dict[str, str]:
    """The ISO code of each country, by the words of its official and everyday names."""
    short = [(words(country.name.partition(",")[0]), country.alpha3) for country in countries]
    names = [name for name, _ in short]
    everyday = {
        words(name): countries[code].alpha3
        for language in LANGUAGES
        for code, name in Locale.parse(language).territories.items()
        if code.isalpha() and code in countries
    }
    official = {words(country.name): country.alpha3 for country in countries}
    return everyday | {name: code for name, code in short if names.count(name) == 1} | official


@functools.cache
def _countries() -> dict[frozenset[str], str]:
    codes = {code: country.alpha3 for country in countries for code in (country.alpha2, country.alpha3)}
    return {_bag(name): code for name, code in (country_names() | codes).items()}


@functools.lru_cache(maxsize=100_000)
def country_code(name: str) -> str | None:
    """The ISO code for a country's name or code, with its words in any order."""
    return _countries().get(_bag(unmarked(name)))


def same_place(first: str, second: str) -> bool:
    return place_key(first) == place_key(second) or (country_code(first) or first) == country_code(second)


class PlaceNames:
    """Names of places, among which a place is found at once, however many they are."""

    def __init__(self, names: Iterable[str]) -> None:
        self.by_key: dict[str, list[str]] = {}
        for name in names:
            for key in self._keys(name):
                self.by_key.setdefault(key, []).append(name)

    @staticmethod
    def _keys(name: str) -> list[str]:
        return list(filter(None, (place_key(name), country_code(name))))

    def all_of(self, place: str) -> list[str]:
        """The names that are this place's, by its spelling or else as a country."""
        return next((self.by_key[key] for key in self._keys(place) if key in self.by_key), [])

    def of(self, place: str) -> str | None:
        return next(iter(self.all_of(place)), None)


def is_named(text: str, spellings: Iterable[str]) -> bool:
    """Whether the cell is one of these names of a place."""
    return not is_missing(text) and any(place and same_place(unmarked(text), place) for place in spellings)


def abbreviates(short: str, name: str) -> bool:
    """Whether `short` is an abbreviation of the name.

    "Gt Accra", "Accra" and "GAR" stand for Greater Accra, and "Ash." and "VR" for Ashanti and Volta.
    """
    parts, whole = words(short).removesuffix(" region").split(), words(name).split()
    initials = "".join(word[0] for word in whole)
    if "".join(parts) in (initials, f"{initials}r"):
        return len("".join(parts)) > 1
    fitting = all(any(re.match(".*?".join(map(re.escape, part[:6])), word) for word in whole) for part in parts)
    return bool(parts) and fitting and (len(whole) > 1 or short.endswith(".") or (short.isupper() and len(short) < 5))


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> list[str]:
    by_key = {place_key(other): other for other in known}
    key = place_key(name)
    close = difflib.get_close_matches(key, by_key, n=3, cutoff=cutoff)
    holding = [other for other in by_key if len(key) > 3 and key in other and cutoff < 0.9]
    return [by_key[other] for other in dict.fromkeys(close + holding[:3])]


def offer(name: str, known: Iterable[str]) -> str:
    known = list(known)
    if close := nearest(name, known) or [other for other in known if name and abbreviates(other, name)][:3]:
        return f"Did you mean {' or '.join(map(repr, close))}?"
    return f"It names {some_of(known, 8)}."
