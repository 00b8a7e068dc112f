"""Telling whether two names stand for the same place."""

import difflib
import functools
import re
from collections.abc import Iterable

from malariafit.reader.cells import MARKS, words

FOOTNOTE = re.compile(rf"(?:(?<=[a-zé)])\d\d?(?:, ?\d\d?)*|[{re.escape(MARKS)}, ]|\[\w\]|\([a-z\d]\))+$")
GHANAS_REGIONS = re.compile(
    r"\b(greater accra|ashanti|brong ahafo|ahafo|bono east|bono|oti|savannah|upper east|upper west|volta)\b"
    r"|(?:^|(?<=region ))(western north|north east|central|eastern|northern|western)$"
    r"|\b(western north|north east|central|eastern|northern|western)(?= region\b)"
)  # the last six are everyday words too


def unmarked(name: str) -> str:
    """Without its footnote marks: "Algeria1,2,3" is "Algeria", but "Ward 2" stays."""
    return (FOOTNOTE.sub("", name) if len(name) < 200 else name) or name


def place_key(name: str) -> str:
    return re.sub(r"^(the|region of) | (region|province)$", "", words(name)).replace(" ", "")


def _bag(name: str) -> frozenset[str]:
    return frozenset(words(name).split()) - {"of", "the"}


@functools.cache
def _countries() -> dict[frozenset[str], str]:
    from iso3166 import countries

    short = [(_bag(country.name.partition(",")[0]), country.alpha3) for country in countries]
    bags = [bag for bag, _ in short]
    return {bag: code for bag, code in short if bags.count(bag) == 1} | {
        _bag(name): country.alpha3 for country in countries for name in (country.name, country.alpha2, country.alpha3)
    }


def country_code(name: str) -> str | None:
    """The ISO code for a country's name or code, with its words in any order."""
    return _countries().get(_bag(unmarked(name)))


def same_place(first: str, second: str) -> bool:
    return place_key(first) == place_key(second) or (country_code(first) or first) == country_code(second)


@functools.lru_cache(maxsize=1000)
def another_region(titles: tuple[str, ...], place: str) -> tuple[str, str] | None:
    """The title that names one of Ghana's regions, and that region, unless a title names this place."""
    named = [(title, match[0]) for title in titles for match in GHANAS_REGIONS.finditer(words(title))]
    if GHANAS_REGIONS.fullmatch(own := words(place).removesuffix(" region")):
        ours = any(region == own for _, region in named)
    else:  # a country's name heads its regions' returns too
        ours = not country_code(place) and any(f" {own} " in f" {words(title)} " for title in titles)
    return named[0] if place and named and not ours else None


def abbreviates(short: str, name: str) -> bool:
    """As "Gt Accra", "Accra" and "GAR" do Greater Accra."""
    parts, whole = words(short).removesuffix(" region").split(), words(name).split()
    initials = "".join(word[0] for word in whole)
    return len(whole) > 1 and (
        "".join(parts) in (initials, f"{initials}r")
        or all(any(re.match(".*?".join(map(re.escape, part[:6])), word) for word in whole) for part in parts)
    )


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> list[str]:
    by_key = {place_key(other): other for other in known}
    key = place_key(name)
    close = difflib.get_close_matches(key, by_key, n=3, cutoff=cutoff)
    holding = [other for other in by_key if len(key) > 3 and key in other and cutoff < 0.9]
    return [by_key[other] for other in dict.fromkeys(close + holding[:3])]


def offer(name: str, known: Iterable[str]) -> str:
    known = list(dict.fromkeys(known))
    if close := nearest(name, known):
        return f"Did you mean {' or '.join(map(repr, close))}?"
    return f"It names {', '.join(map(repr, known[:8]))}{f' and {len(known) - 8} more' if len(known) > 8 else ''}."
