"""Which analysis speaks for each place, which section the rest go in, and how they compare."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from malariafit.inference.summary import Rows
from malariafit.models.loading import catalogue_names
from malariafit.reader.places import place_key
from malariafit.report.page.charts import Chart, Layer, Point, points_of
from malariafit.report.page.doubts import wording_of
from malariafit.report.page.result import Content, Result

DISAGREEMENT = 0.5  # between chances of elimination


def by_place(results: Sequence[Result]) -> list[list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(place_key(result.place) or result.place, []).append(result)
    return list(groups.values())


def headline_of(group: Sequence[Result], named: Collection[str]) -> Result:
    """The one that the config names; else the first that fits surveys; else the first."""
    return min(group, key=lambda result: (result.name not in named, not result.inputs.fieldwork))


def of_the_papers(group: Sequence[Result], headline: Result) -> list[Result]:
    """The catalogue's simple models are set apart only where a fuller one speaks for the place."""
    simple = [x for x in group if not x.inputs.model.numerical and x.inputs.analysis.model in catalogue_names()]
    return simple if headline.inputs.model.numerical else []


def rivals_of(result: Result, results: Sequence[Result], comparison: Content) -> list[Result]:
    """Those that the data cannot tell from it, furthest R0 first. A pair with no verdict is not among them."""
    pairs = [pair for group in comparison["groups"] for pair in group["pairs"]]
    tied = [{x["better"], x["worse"]} for x in pairs if x["reliable"] and not x["distinguishable"]]
    rivals = [other for other in results if {result.name, other.name} in tied]
    return sorted(rivals, key=lambda other: -abs(other.r0["median"] - result.r0["median"]))


def grid(results: Sequence[Result]) -> dict[str, list[Content | None]]:
    """For each check, by what it asks, each analysis's finding."""
    checks = dict.fromkeys(finding["check"] for result in results for finding in result.findings)
    own = [{finding["check"]: finding for finding in result.findings} | result.failed for result in results]
    return {wording_of(check)[0]: [findings.get(check) for findings in own] for check in checks}


class Compared(NamedTuple):
    title: str
    outcomes: list[Content | None]  # None where the scenario does not apply

    @property
    def disagree(self) -> bool:
        chances = [found["elimination_year"]["probability"] for found in self.outcomes if found]
        return max(chances) - min(chances) > DISAGREEMENT


def side_by_side(group: Sequence[Result]) -> list[Compared]:
    titles = {name: found["title"] for result in group for name, found in result.applicable.items()}
    return [Compared(title, [result.applicable.get(name) for result in group]) for name, title in titles.items()]


def comparison_rows(results: Sequence[Result]) -> Rows:
    """The numbers of comparison.png."""
    return [
        {"analysis": result.name, "place": result.place, "year": year}
        | {key: value for key, value in result.summary["r0"][str(year)].items() if key.startswith(("q", "median"))}
        for result in results
        for year in (result.inputs.years[0], result.year)
    ]


def schedule_charts(control: Content, rows: Rows) -> list[Chart]:
    """Each control's optimal schedule in the reference problem, and in the fitted one."""
    looks = {"reference": ("Reference problem", "model"), "fitted": ("Fitted place", "second")}

    def layers(name: str) -> list[Layer]:
        found = [
            Layer(label, look, [Point(float(row["time"]), float(row[name])) for row in rows if row["problem"] == key])
            for key, (label, look) in looks.items()
        ]
        return [layer for layer in found if layer.points]

    unit = control["reference"]["time_unit"]
    return [
        Chart(f"{lever['title'] or name}, over {unit}", layers(name), time=unit.removesuffix("s"))
        for name, lever in control["problem"]["controls"].items()
    ]


def published_chart(beside: dict[str, Any]) -> Chart:
    """A fit's R0, with the highest and the lowest that a paper's published values give."""
    fitted = points_of(beside["fitted_r0"].items())
    published = [row["r0"] for row in beside["published_r0"]]
    middle = sorted(published)[len(published) // 2]
    level = [Point(end.time, middle, min(published), max(published)) for end in (fitted[0], fitted[-1])]
    layers = [Layer("This fit", "model", fitted), Layer("Published values, lowest to highest", "second", level)]
    return Chart("R0", layers, "r0", mark=1)
