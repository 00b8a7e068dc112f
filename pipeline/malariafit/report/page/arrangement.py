"""Which analysis speaks for each place, which section the rest go in, and how they compare."""

from collections.abc import Collection, Sequence

from malariafit.models.loading import catalogue_names
from malariafit.reader.place_names import place_key
from malariafit.report.page.caveats import wording_of
from malariafit.report.page.result import Content, Result
from malariafit.report.page.table import Cell, PageTable, Row
from malariafit.report.page.wording import interval, number


def by_place(results: Sequence[Result]) -> list[list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(place_key(result.place) or result.place, []).append(result)
    return list(groups.values())


def projected_together(results: Sequence[Result]) -> list[list[Result]]:
    """The analyses with scenarios, of each place that has several."""
    groups = by_place([result for result in results if result.stored_projection])
    return [group for group in groups if len(group) > 1]


def headline_of(group: Sequence[Result], named: Collection[str]) -> Result:
    """The one that the config names; else the first that fits surveys; else the first."""
    return min(group, key=lambda result: (result.name not in named, not result.inputs.surveys))


def of_the_papers(group: Sequence[Result], headline: Result) -> list[Result]:
    """The catalogue's simple models are set apart only where a fuller one speaks for the place."""
    if not headline.inputs.model.starts_at_equilibrium:
        return []
    from_catalogue = [result for result in group if result.inputs.analysis.model in catalogue_names()]
    return [result for result in from_catalogue if not result.inputs.model.starts_at_equilibrium]


def fitting_as_well(result: Result, results: Sequence[Result], comparison: Content) -> list[Result]:
    """Those that the data cannot tell from it, furthest R0 first. A pair with no verdict is not among them."""
    pairs = [pair for group in comparison["groups"] for pair in group["pairs"]]
    judged = [pair for pair in pairs if pair["reliable"]]
    tied = [{pair["better"], pair["worse"]} for pair in judged if not pair["distinguishable"]]
    equally_good = [other for other in results if {result.name, other.name} in tied]
    return sorted(equally_good, key=lambda other: -abs(other.r0.median - result.r0.median))


def grid(results: Sequence[Result]) -> PageTable:
    """Checks by analyses."""

    def verdict(result: Result, check: str) -> Cell | None:
        own = [finding for finding in result.findings if finding.check == check]
        if not own:
            return None
        finding = result.failed.get(check, own[0])
        text, look = ("yes", "") if finding.passed else ("NO", "fail")
        return Cell(text, link=result.anchor_of(finding), look=look)

    checks = dict.fromkeys(finding.check for result in results for finding in result.findings)
    rows: list[Row] = [
        {"The check": wording_of(check)[0], **{result.name: verdict(result, check) for result in results}}
        for check in checks
    ]
    return PageTable("Checks by analysis", rows, "grid")


def compared(results: Sequence[Result]) -> PageTable:
    def row(result: Result) -> Row:
        score, r0 = result.checks["leave_one_out"], result.summary.r0[result.quoted_year]
        elpd, effective = score["elpd"], score["effective_parameters"]
        return {
            "Analysis": Cell(result.name, flag=result.flag, link=f"{result.name}.all", look="code"),
            "Place": result.place,
            "Model": Cell(result.inputs.model.name, look="code"),
            "Year": Cell(str(result.quoted_year), note="before cases rose" if result.cases_rose else ""),
            "R0": Cell(interval(r0, "r0"), r0.median),
            "Leave-one-out score": Cell(f"{number(elpd, 4)} (± {number(score['standard_error'], 2)})", elpd),
            "Effective parameters": Cell(number(effective, 2), effective),
            "Influential years": ", ".join(map(str, score["influential_years"])) or "none",
        }

    return PageTable("The analyses compared", list(map(row, results)), "sortable")
