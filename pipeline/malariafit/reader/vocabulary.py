"""Which words of a text are known to narrow the values, and which cannot be placed at all."""

import functools
import re
import tomllib
from collections.abc import Collection
from enum import StrEnum
from pathlib import Path
from typing import Literal

from malariafit.reader.cells import has, whole, without, words
from malariafit.reader.periods.spellings import MONTH, YEAR
from malariafit.reader.regions import known_names

_LISTS = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))
JOINING, PLAIN, PLAIN_SHARES, ANYWHERE, TITLES = (
    frozenset(_LISTS[name].split()) for name in ("joining", "plain", "plain_shares", "anywhere", "titles")
)
PHRASES = _LISTS["phrases"].replace("\n", "")
OWN = {measure: pattern.replace("\n", "") for measure, pattern in _LISTS["own"].items()}
TEST_NAMES: dict[Literal["slide", "rapid"], str] = {
    "slide": r"microscop\w+|slides?|smears?|goutte epaisse",
    "rapid": r"rdts?|tdr|rapid( diagnostic)? tests?|tests? (de diagnostic )?rapides?|antigen|^rapid$",
}
BOTH_TESTS = (  # which together confirm all cases
    r"(by |par |por )?(microscop\w+ (and |or |et |ou |e )?(rdts?|tdr|rapid( diagnostic)? tests?)"
    r"|(rdts?|tdr|rapid( diagnostic)? tests?) (and |or |et |ou |e )?microscop\w+)"
)
OWN["prevalence"] = "|".join([*TEST_NAMES.values(), OWN["prevalence"]])
NAMES = {  # the first to match decides
    "prevalence": r"prevalence|prevalencia|parasita?emi[ae]|parasite rate|pf ?pr\d*",
    "net_use": r"(bed ?)?(nets?|itns?|llins?) (use|usage)|(use of|slept under|sleeping under|using) (\w+ ){0,5}?"
    r"((bed)?nets?|itns?|llins?)",
    "population": "population|populations|pop|inhabitants|habitants|populacao|habitantes",
    "deaths": "deaths?|mortality|died|deces|morts|obitos?|mortes?|mortos",
    "tested": "tested|tests?|examined|testes|testados|exames|examinados",
    "cases": "cases?|confirmed|incidence|positives?|cas|casos|positivos|incidencia",
}
PRESUMED = r"presum\w+"
REPORTS = {  # the first to match decides
    "reporting_rate": r"report(ing|s)? (rates?|completeness)|completeness|completude( des rapports)?|taux de rapportage"
    r"|taxa de reporte|reports received (%|percent\w*)|(%|percent\w*|share) (of )?reports received",
    "reports_received": r"reports? (received|submitted)|(actual|received) reports?|rapports recus|relatorios recebidos",
    "reports_expected": r"reports? expected|expected reports?|rapports attendus|relatorios esperados",
}
OTHER_REPORTS = r"time|timel\w+|prompt\w+|temps|atempad\w+|a(d)?just\w*|corrected"  # on time, or used to adjust a count
CAMPAIGN_NAMES = {
    "spraying": r"(indoor )?(residual )?spray(ing)?|irs|pid|pulverisation( intradomiciliaire)?|pulverizacao|pidom",
    "net_campaign": r"(mass )?(bed ?)?(nets?|itns?|llins?) (mass )?(distribution )?campaigns?"
    r"|campagne (de )?(milda|moustiquaires)|campanha (de )?redes",
}
COVERAGE = "coverage|couverture|cobertura|campaign|population|protected|value"
MALARIA = "malaria|paludisme"
ANY_NAME = "|".join(NAMES.values())
TOTAL = "(sub|grand|sous)? ?(totals?|totale|totaux)( general| geral)?|sum|overall|ensemble|all years"
AVERAGE = "average|mean|moyenne|media"
SUMMARY = f"{TOTAL}|{AVERAGE}"
# What follows one of these tells where the file came from, and when.
SOURCE = "sources?|fonte"
CREDIT = (
    f"{SOURCE}|printed|generated|exported|updated|prepared|compiled|downloaded|submitted|extracted|accessed"
    "|signed|contact|imprime|mise a jour|atualizado"
)


class Sign(StrEnum):
    """A way in which words are known to narrow the values."""

    PART = "part of a year"
    DISEASE = "another disease"
    UNCONFIRMED = "unconfirmed cases"
    TEST = "one kind of test"
    KIND = "one kind of case"
    GROUP = "only some people or cases"
    OWNED = "having a net, which is not net use"
    FORECAST = "a forecast"
    ESTIMATE = "an estimate"
    UNIT = "another unit"
    ELSEWHERE = "another place"
    ANOTHER_YEAR = "another year"


NARROWING = {Sign.DISEASE, Sign.UNCONFIRMED, Sign.TEST, Sign.KIND, Sign.GROUP, Sign.OWNED}  # of what is counted
WHOLE_YEAR = rf"(0?1(st)? )?jan\w* (0?1 )?({YEAR} )?((to|a|au) )?(31(st)? )?de[cz]\w*( 31)?"
A_MONTH = rf"(?!(may|set|out|mar|ago|sep) (?!\d|to |{MONTH})){MONTH}"  # those six are everyday words too
SIGNS = {
    Sign[name.upper()]: pattern.replace("\n", "").replace("MONTH", A_MONTH) for name, pattern in _LISTS["signs"].items()
}
OTHER_PEOPLE = r"all ages?|tous ages|population|positivity|pf ?pr ?\d+( \w+)*"
HAVING_A_NET = r"own(s|ed|ing|ership)?|access|acces|acesso|possession|posse|distributed"
UNDER_FIVE = r"(under|<|moins de|menores de) ?(age )?(5|five)s?( years| ans| anos)?|u ?5s?"
LINK_OR_GLOSS = re.compile(
    r"https?://\S+|www\.\S+|\b(?!N[BO])([A-Z])[A-Z\d]{1,5} ?[:=] (?i:\1)[^;.]*"
)  # RDT: rapid test
RANGE = re.compile(r"(?<![\d./:-])(\d\d?) ?[-à] ?(?=\d\d?(?![\d/:-]|\.\d))")


def spaced(heading: str) -> str:
    """A heading's words, with FactValueNumeric taken as three, and "cases/1000" as "cases per 1000"."""
    heading = re.sub(r"/ ?(?=10{0,2}[, ]?000)", " per ", heading.replace("‰", " per 1000"))
    return words(re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z][a-z])|(?<=CI)(?=Low|High)", " ", heading))


@functools.lru_cache(maxsize=100_000)
def significant_words(text: str, measure: str | None = None) -> str:
    """The words that could tell against the measure. "0-4" becomes "0 to 4"."""
    text = without(f"{PHRASES}|{WHOLE_YEAR}", spaced(RANGE.sub(r"\1 to ", LINK_OR_GLOSS.sub("", text))))
    if measure == "prevalence":  # surveys of 6-59 months often say "under five", so that is a question and no more
        text = whole(UNDER_FIVE).sub("" if has("6 to 59", text) else "under-five", text)
    return without(OWN.get(measure or "", BOTH_TESTS), text)


@functools.lru_cache(maxsize=100_000)
def signs_in(text: str, measure: str | None = None) -> dict[Sign, str]:
    """What the text suggests, with the words that suggest it."""
    rest, clues = significant_words(text, measure), {}
    if measure == "net_use" and (owned := has(HAVING_A_NET, rest)):
        clues[Sign.OWNED] = owned
    for sign, pattern in SIGNS.items():
        if clue := has(pattern, rest) or (measure == "prevalence" and sign is Sign.GROUP and has(OTHER_PEOPLE, rest)):
            clues[sign], rest = clue, without(pattern, rest)
    return clues


def unknown_in(text: str, vocabulary: Collection[str]) -> list[str]:
    """The significant words that are no sign, measure, known place or number, nor in the vocabulary."""

    def known(word: str) -> bool:
        return word in vocabulary or word in JOINING or word in PLAIN or word in ANYWHERE or bool(has(ANY_NAME, word))

    def compound(word: str) -> bool:
        return any(known(word[:at]) and known(word[at:]) for at in range(3, min(len(word), 30) - 2))

    def unknown(text: str) -> list[str]:
        tokens = re.findall(r"[^\d\s%+]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
        return [word for word in tokens if not known(word) and not compound(word)]

    for pattern in (*SIGNS.values(), NAMES["net_use"]):
        text = without(pattern, text)
    return unknown(text) and unknown(without(known_names(), text))
