"""What a heading says: the role of its column, or the measure and unit of its values."""

import functools
import re
from typing import NamedTuple

from malariafit.reader.cells import words

MEASURES = ("cases", "deaths", "population", "tested", "estimated_cases")
PLACES = ("country", "region", "district", "facility", "place")  # from the widest
TIMES = ("year", "period", "quarter", "month", "week")
ROLES = {
    "year": "(calendar|reporting|report|financial|fiscal|epi)?(years?|yr)|annee|ano|dimtime",
    "period": "(reporting|time)?period(e|s|id|code|data)?|pe|time|date|yearmonth|monthyear|week(start|end)(ing)?",
    "quarter": "quarter|qtr|trimestre",
    "month": "months?|mois",
    "week": "(epi|iso)?week(no|number)?|semaine",
    "country": "(whoregion)?countr(y|ies)(area|territory|orarea|territoriesandareas)?|pays|admin0|adm0",
    "region": "regions?|province|state|admin1|adm1|orgunitlevel2",
    "district": "districts?|county|lga|admin2|adm2|orgunitlevel3",
    "facility": "(health)?facility|clinic|subdistrict|orgunitlevel[45]",
    "place": "places?|location|entity|geo(nameshort)?|(organi[sz]ation|org)units?|ou|refarea|geoarea",
    "name": "name|area|zone|town|city|site|locality",
    "code": "code|abbr|iso(alpha)?[23]?(code)?|(country|location|area|spatialdimvalue|organisationunit)(code|iso3?)",
    "label": "(indicator|ind|gho|series)(code)?|data(element)?|measure|metric|variable|disease|units?|sex|gender"
    "|age(group)?|dim[123]|dimension|category(optioncombo)?|species|variant|scenario",
}
BOUNDS = {"low": "low|lower|min|minimum|nl|lb|lci|lo", "high": "high|upper|max|maximum|nu|ub|uci|hi"}
VALUE = "value|values|numeric|fact|obs|point|n|number|count|total|mean|best|central|estimate"
NAMES = {  # the first to match decides
    "population": "population|populations|pop|inhabitants|habitants",
    "deaths": "deaths?|mortality|died|deces|obitos",
    "tested": "tested|tests?|examined|testes",
    "cases": "cases?|confirmed|incidence|positives?|cas|casos",
}
PLAIN = re.compile(
    "|".join([VALUE, *NAMES.values()])
    + "|malaria|paludisme|of|no|num|nombre|de|the|for|and|by|in|all|ages|both|sexes|reported|annual|yearly|monthly"
    "|weekly|lab|laboratory|conf|confirmes|disease|est|estimated|estimates|modell?ed|rate|mid|year|midyear|census"
    "|denominator|people|persons|sp|totl|size|new|due|to|from|who|sum"
)
PER = re.compile(r"\b(?:per|pour) ?(10{0,2} ?000|100 ?k|(?:hundred )?thousand)\b(?! ?000)(?: pop\w*)?(?: at risk)?")
DENOMINATOR = re.compile(
    r" (?:malaria |confirmed |reported |live |opd |people |persons )*"
    r"(cases|tested|tests|examined|admissions|births|children|patients|visits|attendances|women)\b"
)
SCALE = re.compile(r"\b(?<!\d )(?:in )?(?:(thousands?|x ?1 ?000|(?:1 ?)?000 ?s?)|millions?)\b")


class Meaning(NamedTuple):
    measure: str | None  # estimated cases are "cases", with `estimated`
    estimated: bool
    plain: bool  # no word narrows it, as "suspected" or "under 5" would
    per: int | None  # 0 for a count, and None for a rate of unknown denominator
    scale: int
    share: bool


@functools.lru_cache(maxsize=100_000)
def role_of(heading: str) -> str | None:
    text = words(heading).replace(" ", "")
    for bare in (text, re.sub("^nameof|(name|display)$", "", text)):
        for role, pattern in ROLES.items():
            if re.fullmatch(pattern, bare):
                return role
    return None


def spaced(heading: str) -> str:
    """The words, with FactValueNumeric taken as three, and "cases/1000" as "cases per 1000"."""
    heading = re.sub(r"/ ?(?=10{0,2}[, ]?000)", " per ", heading.replace("‰", " per 1000"))
    return words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading))


def has(pattern: str, text: str) -> bool:
    return bool(re.search(rf"(?<!\S)(?:{pattern})(?!\S)", text))


def bound_of(heading: str) -> str | None:
    return next((bound for bound, pattern in BOUNDS.items() if has(pattern, spaced(heading))), None)


def subject_of(heading: str) -> frozenset[str]:
    """The words that a value and its bounds have in common."""
    ignored = "|".join([VALUE, *BOUNDS.values(), "bound|limit|ci|ui|95|%"])
    return frozenset(word for word in spaced(heading).split() if not re.fullmatch(ignored, word))


def _measure(text: str) -> str | None:
    named = [name for name, pattern in NAMES.items() if has(pattern, text)]
    if named[1:] and named[0] == "population" and not has("denominator", text):  # "cases in the population"
        del named[0]
    if named and named[0] == "tested" and has("positives?|confirmed", text):  # "tested positive"
        return "cases"
    return next(iter(named), None)


@functools.lru_cache(maxsize=100_000)
def meaning_of(label: str) -> Meaning:
    text = spaced(label)
    per: int | None = 0
    of_others = False  # a rate per 1,000 cases, say, and not per 1,000 people
    if rate := PER.search(text):
        counted, among = _measure(text[: rate.start()]), DENOMINATOR.match(text, rate.end())
        of_others = bool(counted and among and _measure(among[1]) != counted)
        digits = rate[1].replace("hundred ", "100").replace("thousand", "000").replace("k", "000").replace(" ", "")
        per, text = int(digits) or 1000, PER.sub("", text)
    scale = SCALE.search(text)
    text = SCALE.sub("", text)
    if not per and not has("denominator", text) and has("rates?|incidence|per|taux", text):
        per = None
    return Meaning(
        measure=_measure(text),
        estimated=has("est|estimated|estimates?|modell?ed|estimes", text),
        plain=all(PLAIN.fullmatch(word) for word in text.split()),
        per=per,
        scale=1 if not scale else 1000 if scale[1] else 10**6,
        share=of_others
        or has("%|percent|percentage|pct|proportion|ratio|share|positivity|fatality|growth|density", text),
    )
