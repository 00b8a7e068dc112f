"""What a heading says: the role of its column, or the measure and unit of its values."""

import functools
import re
from typing import NamedTuple

from malariafit.reader.cells import has, whole, without, words
from malariafit.reader.options import RECORDS, SHARES
from malariafit.reader.vocabulary import (
    ANY_NAME,
    BOTH_TESTS,
    CAMPAIGN_NAMES,
    COVERAGE,
    JOINING,
    NAMES,
    OTHER_REPORTS,
    PLAIN,
    PLAIN_SHARES,
    PRESUMED,
    REPORTS,
    SUMMARY,
    TITLES,
    significant_words,
    spaced,
    unknown_in,
)

PLACES = ("parent", "country", "region", "district", "facility", "place")  # from the widest
TIMES = ("year", "period", "quarter", "month", "week")
ROLES = {
    "year": "(calendar|reporting|report|financial|fiscal|epi)?(years?|yr)|annee|ano|dimtime",
    "quarter": "quarter|qtr|trimestre",
    "month": "months?|mois|mes",
    "week": "(epi|iso)?week(no|number)?|semaine|semana(epidemiologica)?",
    "period": "(reporting|time)?period(e|o|s|id|code|data)?|pe|time|date|yearmonth|monthyear|week(start|end)(ing)?",
    "facility": "(health)?facility|clinic|unidadesanitaria|subdistrict|orgunitlevel[45]",
    "district": "districts?|distrito|county|lga|municipality|municipio|mun|commune|admin2|adm2|orgunitlevel3",
    "region": "regions?|regiao|province|provincia|state|estado|uf|admin1|adm1|orgunitlevel2",
    "country": "(whoregion)?countr(y|ies)(area|territory|orarea|territoriesandareas)?|pays|pais|admin0|adm0"
    "|orgunitlevel1",
    "place": "places?|location|entity|geo(nameshort)?|(organi[sz]ation|org)units?|ou|refarea|geoarea|spatial",
    "name": "name|area|zone|town|city|site|locality|localite|localidade|village|aire|woreda",
    "code": "code|abbr|iso(alpha)?[23]?(code)?|(location|area|spatialdimvalue|organisationunit)(code|iso3?)",
    "label": "indicador|indicateur|(indicator|ind|gho|series)(code)?|data(element)?|measure|metric|variable"
    "|disease|units?|sex|gender|age(group)?|dim[123]|dimension|category(optioncombo)?|species|variant|scenario",
}
IDENTIFIER = "u?u?id|code|cod|codigo|pcode|iso[23]?|m49|url"
BOUNDS = {"low": "low|lower|min|minimum|nl|lb|lci|lo", "high": "high|upper|max|maximum|nu|ub|uci|hi"}
VALUE = "value|values|numeric|fact|obs|point|n|number|count|total|mean|median|best|central|estimate"
BOTH_BOUNDS = r"bounds|limits|range|(95)?(ci|cri|ui|ic)(95)?|confidence|confiance|confianca|uncertainty|interval\w*"
INTERVAL = f"bound|limit|{BOTH_BOUNDS}|de|95|%|percent"
PER = re.compile(
    r"\b(?:per|pour|por) ?(10{0,2} ?000|100 ?k|(?:hundred |100 )?thousand)\b(?! ?000)(?: pop\w*)?(?: at risk)?"
)
DENOMINATOR = re.compile(
    r" (?:malaria |confirmed |reported |live |opd |people |persons )*"
    r"(cases|tested|tests|examined|admissions|births|children|patients|visits|attendances|women)\b"
)
SCALE = re.compile(r"\b(?<!\d )(?:in )?(?:(thousands?|x ?1 ?000|(?:1 ?)?000 ?s?)|millions?)\b")
ESTIMATE = r"est|estimated|estimates?|modell?ed|median|estimes|estimados|(cases|deaths) point(?= value|$)"
PERCENT = "%|percent|percentage|pct|per cent|pourcentage|percentagem"


class Meaning(NamedTuple):
    measure: str | None  # estimated cases are "cases", with `estimated`
    estimated: bool
    plain: bool  # no word narrows it, as "suspected" or "under 5" would
    per: int | None  # 0 for a count, and None for a rate of unknown denominator
    scale: int
    share: bool


@functools.lru_cache(maxsize=100_000)
def role_of(heading: str) -> str | None:
    """The role that the whole heading names."""
    text = words(heading).replace(" ", "")
    for bare in (text, re.sub("^nameof|(name|display)$", "", text)):
        for role, pattern in ROLES.items():
            if re.fullmatch(pattern, bare):
                return role
    return None


@functools.lru_cache(maxsize=100_000)
def likely_role(heading: str) -> str | None:
    """The role that one word of the heading names, as in "Health District". The column's content must bear it out."""
    text = re.sub(rf"(?<=\w{{4}})(?=(?:{IDENTIFIER})$)", " ", spaced(heading))
    if has(f"{ANY_NAME}|type|level|status|publish|capital|months|years|of care", text) or len(text) > 60:
        return None
    word_roles = [role_of(word) for word in text.split()] + [role_of(without(IDENTIFIER, text))]
    if time := next((role for role in TIMES if role in word_roles), None):
        return time
    rest = without(f"{IDENTIFIER}|parent|sub|dim|dimension|nom|nome|[a-z]{{1,2}}", text).split()
    levels = [role for role in ROLES if role in PLACES and role in word_roles]
    levels += ["name"] * any(role_of(word) == "name" for word in rest if word != "name")
    if (level := next(iter(levels), None)) and (
        word_roles[-1] or not unknown_in(" ".join(word for word in rest if not role_of(word)), TITLES)
    ):
        return "parent" if has("parent|who", text) else level
    return None


def is_summary(name: str) -> bool:
    """Whether a name stands for a summary of places, as "Total" and "All districts" do."""
    first, _, rest = words(name).partition(" ")
    of_all = first in ("all", "total") and (not rest or role_of(rest) or role_of(re.sub("ies$", "y", rest).rstrip("s")))
    return bool(of_all or whole(SUMMARY).fullmatch(words(name)))


def bound_of(heading: str) -> str | None:
    """The bound that a heading names: "low", "high" or None.

    A bound's word is followed by no name, as it is in "Upper East".
    """
    for bound, pattern in BOUNDS.items():
        if match := re.search(rf"\b(?:{pattern})\b ?(\S*)", spaced(heading)):
            return None if unknown_in(without(INTERVAL, match[1]), PLAIN_SHARES) else bound
    return None


def subject_of(heading: str) -> frozenset[str]:
    """The words that a value and its bounds have in common."""
    return frozenset(without("|".join([VALUE, *BOUNDS.values(), INTERVAL]), spaced(heading)).split())


def measures_in(text: str) -> list[str]:
    return [name for name, pattern in NAMES.items() if has(pattern, text)]


def _measure(text: str) -> str | None:
    named = measures_in(text)
    if named[1:] and named[0] == "population" and not has("denominator", text):  # "cases in the population"
        del named[0]
    if named and named[0] == "tested" and has("positives?|confirmed|positivos|confirmados", text):  # "tested positive"
        return "cases"
    return next(iter(named), None)


def _record(text: str) -> str | None:
    """The record of a programme's work that the words name. DHIS2 puts the name of a form before that of its rate."""
    for name, pattern in REPORTS.items():
        last = re.search(rf"(?:{pattern})( %)?$", text)
        if has(pattern, text) and (last or not measures_in(text)) and not has(OTHER_REPORTS, text):
            return name
    for name, pattern in CAMPAIGN_NAMES.items():
        if has(pattern, text) and set(without(f"{pattern}|{COVERAGE}", text).split()) <= JOINING | PLAIN_SHARES:
            return name
    return None


@functools.lru_cache(maxsize=100_000)
def meaning_of(label: str) -> Meaning:
    text = spaced(label)
    if record := _record(text):
        return Meaning(record, False, True, 0, 1, record in RECORDS)
    estimated = bool(has(ESTIMATE, text))
    if (measure := _measure(text)) in SHARES:
        rest = set(without(NAMES[str(measure)], significant_words(label, measure)).split())
        return Meaning(measure, bool(has("modell?ed", text)), rest <= JOINING | PLAIN | PLAIN_SHARES, 0, 1, True)
    text = without(BOTH_TESTS, text)
    per: int | None = 0
    of_others = False  # a rate per 1,000 cases, say, and not per 1,000 people
    if rate := PER.search(text):
        counted, among = _measure(text[: rate.start()]), DENOMINATOR.match(text, rate.end())
        of_others = bool(counted and among and _measure(among[1]) != counted)
        digits = rate[1].replace("hundred ", "100").replace("thousand", "000").replace("k", "000").replace(" ", "")
        per, text = int(digits) or 1000, PER.sub("", text)
    scale = SCALE.search(text)
    text = SCALE.sub("", text)
    if not per and not has("denominator", text) and has("rates?|incidence|incidencia|per|taux|taxa", text):
        per = None
    rest = set(without(ANY_NAME, text).split())
    measure, narrowing = _measure(text), [x for x in rest if x not in PLAIN and (x not in JOINING or len(x) == 1)]
    alone = measure in (None, "cases") and not has(r"conf\w*|positiv\w+|and|et|e", text)  # not "presumed and confirmed"
    if alone and len(narrowing) == 1 and has(PRESUMED, narrowing[0]):
        measure, narrowing = "presumed", []
    return Meaning(
        measure=measure,
        estimated=estimated,
        plain=not narrowing,
        per=per,
        scale=1 if not scale else 1000 if scale[1] else 10**6,
        share=of_others or bool(has(f"{PERCENT}|proportion|ratio|share|positivity|fatality|growth|density", text)),
    )
