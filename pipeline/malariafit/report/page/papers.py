"""The tables and charts of the papers' section: optimal control, and the audit of their claims."""

from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

from malariafit.base.records import Rows
from malariafit.base.words import listed
from malariafit.report.page.charts import Chart, Layer, Point, points_of
from malariafit.report.page.result import Content, Result
from malariafit.report.page.table import Cell, PageTable, Row
from malariafit.report.page.wording import interval, number, words

OBJECTIVES = {
    "Optimal objective": "objective",
    "No control": "objective_no_control",
    "Full control": "objective_full_control",
}


def why_below_one(claims: Rows) -> str:
    """Of the papers whose R0 was worked out again in the right units. Empty if there are none."""
    published = {row["paper"]: row["published"] for row in claims if row["claim"] == "R0"}
    corrected = {row["paper"]: row["computed"] for row in claims if row["claim"].startswith("R0 with recruitment")}
    if not (papers := [paper for paper in corrected if paper in published]):
        return ""
    found = listed(f"{paper} found {float(published[paper]):.2f}" for paper in papers)
    again = listed(f"{float(corrected[paper]):.2f}" for paper in papers)
    return (
        f"{found}, through a slip of units. "
        "They put births per head where their equations need births a day, which leaves far too few mosquitoes. "
        f"With their own counts of mosquitoes, their formula gives {again}."
    )


def fitted_control(control: Content) -> Content | None:
    """None where it was skipped."""
    return control["fitted"] if "objective" in (control.get("fitted") or {}) else None


def control_table(control: Content, results: Sequence[Result]) -> PageTable:
    def row(problem: Cell, solution: Content) -> Row:
        converged = (
            Cell(f"yes, in {solution['sweeps']} sweeps") if solution["converged"] else Cell("", flag="NOT CONVERGED")
        )
        objectives = {heading: number(solution[key], 6) for heading, key in OBJECTIVES.items()}
        return {"Problem": problem, **objectives, "Converged": converged}

    rows = [row(Cell("Reference"), control["reference"])]
    for kind, cases in control["variations"].items():
        rows += [row(Cell(f"{words(kind).capitalize()}: {title}"), solution) for title, solution in cases.items()]
    if fitted := fitted_control(control):
        (source,) = (result for result in results if result.name == fitted["analysis"])
        rows.append(row(Cell(f"Fitted: {source.name}", flag=source.flag, link=f"{source.name}.all"), fitted))
    return PageTable("Optimal control", rows)


def schedule_charts(control: Content, rows: Rows) -> list[Chart]:
    """Each control's optimal schedule in the reference problem, and in the fitted one."""
    looks = {"reference": ("Reference problem", "model"), "fitted": ("Fitted place", "second")}

    def layers(name: str) -> list[Layer]:
        candidates = [
            Layer(label, look, [Point(float(row["time"]), float(row[name])) for row in rows if row["problem"] == key])
            for key, (label, look) in looks.items()
        ]
        return [layer for layer in candidates if layer.points]

    unit = control["reference"]["time_unit"]
    return [
        Chart(f"{lever['title'] or name}, over {unit}", layers(name), time=unit.removesuffix("s"))
        for name, lever in control["problem"]["controls"].items()
    ]


def claim_tables(claims: Rows) -> list[PageTable]:
    """One for each paper."""
    keys = ("claim", "published", "computed", "verdict")
    return [
        PageTable(paper, [{key.capitalize(): row[key] for key in keys} for row in rows])
        for paper, rows in groupby(sorted(claims, key=itemgetter("paper")), itemgetter("paper"))
    ]


def published_table(beside: Content) -> PageTable:
    rows: list[Row] = [
        {
            "Parameter": Cell(row["parameter"], look="code"),
            "Symbol": row["symbol"],
            "Unit": row["unit"],
            "Published": number(row["published"]),
            "Here": number(row["median"]) if row["q025"] is None else interval(row),
            "Status here": row["status"],
        }
        for row in beside["parameters"]
    ]
    cautions = [] if beside["converged"] else ["This fit has NOT CONVERGED."]
    return PageTable("Published and fitted values", rows, cautions=cautions)


def published_chart(beside: Content) -> Chart:
    """A fit's R0, with the highest and the lowest that a paper's published values give."""
    fitted = points_of(beside["fitted_r0"].items())
    published = [row["r0"] for row in beside["published_r0"]]
    middle = sorted(published)[len(published) // 2]
    level = [Point(end.time, middle, min(published), max(published)) for end in (fitted[0], fitted[-1])]
    layers = [Layer("This fit", "model", fitted), Layer("Published values, lowest to highest", "second", level)]
    return Chart("R0", layers, "r0", mark=1)
