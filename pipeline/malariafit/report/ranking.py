"""The table and the ranked plot of R0 for many places."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from malariafit.base.records import Rows
from malariafit.inference.analysis import CASES
from malariafit.inference.inputs import Inputs
from malariafit.inference.sampler.diagnostics import INTERVAL, QUANTILES, shortfall
from malariafit.inference.series.completeness import adjusted_cases
from malariafit.report.figures import style
from malariafit.report.page.result import Result
from malariafit.report.page.wording import number

CONVERGED, NOT_CONVERGED, FAILED = "converged", "not converged", "failed"
LONGEST_LABEL = 40
CASE_RATE, RECENT_YEARS = "cases_per_1000", 3  # a mean of several years, so that one bad year does not set a rank
NO_STANDING = dict.fromkeys(("prob_worst", "rank_q025", "rank_q975"))
R0ByYear = dict[int, dict[str, float]]


@dataclass(frozen=True)
class PlaceOutcome:
    """What became of one place: its R0 by year, or the problem that stopped its fit."""

    R0_KEYS: ClassVar = (*QUANTILES, "prob_above_1")

    place: str
    folder: str = ""
    r0: R0ByYear = field(default_factory=dict)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    problem: str = ""
    failed_checks: tuple[str, ...] = ()
    surveys: int | None = None
    case_rate: float | None = None
    r0_is_assumed: bool = False  # whether its data leave R0's level to the prior
    pooling: dict[str, Any] = field(default_factory=dict)
    own_r0: R0ByYear = field(default_factory=dict)  # where `r0` is pooled
    cases_rose: bool = False  # since its last survey, which its R0 does not follow

    @classmethod
    def of(cls, result: Result) -> Self:
        summary = result.summary
        return cls(
            result.place,
            f"places/{result.name}",
            {year: {key: estimate[key] for key in cls.R0_KEYS} for year, estimate in summary.r0.items()},
            dict(summary.diagnostics),
            failed_checks=tuple(result.failed),
            surveys=len(result.inputs.surveys),
            case_rate=_case_rate(result.inputs),
            r0_is_assumed=not (result.reporting.informs_r0 or result.episodes or is_tied(result)),
            pooling=summary.get("pooling", {}),
            cases_rose=result.cases_rose,
        )

    @property
    def status(self) -> str:
        return FAILED if not self.r0 else CONVERGED if self.diagnostics["converged"] else NOT_CONVERGED

    def row(self, year: int | None) -> dict[str, Any]:
        r0 = self.r0[year] if year else dict.fromkeys(self.R0_KEYS)
        return {"place": self.place, "status": self.status, "year": year, **r0}

    def own_row(self, year: int | None) -> dict[str, Any]:
        """What the place's own fit gave, where the batch is pooled."""
        return {f"own_{key}": self.own_r0[year][key] for key in INTERVAL} if year and self.own_r0 else {}

    def explanation(self) -> str:
        return shortfall(self.diagnostics) if self.status == NOT_CONVERGED else self.problem


def is_tied(result: Result) -> bool:
    """Whether its reporting is tied to that of other places, so that its counts say how it compares with them."""
    return result.stored_summary.get("pooling", {}).get("chance_apart") is not None


def _case_rate(inputs: Inputs) -> float | None:
    """Confirmed cases a year for each 1,000 people, in the last years with a count, and as if all were reported."""
    counts = inputs.observed(CASES)[-RECENT_YEARS:] if CASES in inputs.analysis.observed else []
    columns = [inputs.years.index(row.year) for row in counts]
    people = sum(inputs.population[column] for column in columns)
    return float(1000 * adjusted_cases(inputs)[columns].sum() / people) if counts else None


def is_ranked_by_cases(rows: Rows) -> bool:
    return any(row.get("ranked_by") == CASE_RATE for row in rows)


def place_rows(
    outcomes: list[PlaceOutcome], caption: str, standings: Mapping[str, Mapping[str, float]] | None = None
) -> Rows:
    """Each place's last year, from the highest median R0 down. Failed places come last, with no rank.

    Where no place's data can set its R0, that order would say nothing, so they are ranked by their cases.
    """
    by_cases = any(x.r0 for x in outcomes) and all(x.r0_is_assumed for x in outcomes if x.r0)
    any_surveys, rows = any(outcome.surveys for outcome in outcomes), []
    for outcome in outcomes:
        year = max(outcome.r0, default=None)
        row = outcome.row(year) | {key: outcome.diagnostics.get(key) for key in ("r_hat_max", "ess_min")}
        row |= {"problem": outcome.explanation(), "folder": outcome.folder, "caption": caption}
        row |= {"failed_checks": " ".join(outcome.failed_checks), "surveys": outcome.surveys}
        row |= {**(standings or {}).get(outcome.place, NO_STANDING), **outcome.own_row(year)}
        row |= {CASE_RATE: outcome.case_rate, "ranked_by": CASE_RATE if by_cases else "r0"}
        row |= {"cases_rose": outcome.cases_rose}
        if by_cases:
            row |= {"rank_q025": None, "rank_q975": None}
        if outcome.pooling:
            row |= {"borrowed": outcome.pooling["borrowed"], "pooling": outcome.pooling["method"]}
            chance_apart = outcome.pooling.get("chance_apart")
            row |= {"level_borrowed": any_surveys and not outcome.surveys and chance_apart is None}
            row |= {} if chance_apart is None else {"prob_reports_apart": chance_apart}
        rows.append(row)
    rows.sort(key=lambda row: (row["status"] == FAILED, -(row[CASE_RATE if by_cases else "median"] or 0), row["place"]))
    return [{"rank": None if row["status"] == FAILED else rank} | row for rank, row in enumerate(rows, start=1)]


def year_rows(outcomes: list[PlaceOutcome]) -> Rows:
    return [
        outcome.row(year) | outcome.own_row(year)
        for outcome in sorted(outcomes, key=lambda outcome: outcome.place)
        for year in outcome.r0 or (None,)
    ]


def _remarks(row: dict[str, Any]) -> list[str]:
    flags = [] if row["status"] == CONVERGED else [row["status"].upper()]
    flags += ["few cases"] if "few_cases" in row["failed_checks"] else []
    flags += ["cases have risen"] if row["cases_rose"] else []
    return flags + (["level borrowed"] if row.get("level_borrowed") else [])


def ranked_text(rows: Rows) -> str:
    """`place_rows` for a terminal."""
    width, pooled = max(len("place"), *(len(row["place"]) for row in rows)), any("pooling" in row for row in rows)
    cases = "cases per 1,000  " if is_ranked_by_cases(rows) else ""
    lines = [f"{'place':<{width}}  {cases}year  R0     95% interval" + ("    alone  borrowed" if pooled else "")]
    for row in rows:
        numbers = f"{row[CASE_RATE]:>15,.1f}  " if cases and row["year"] else ""
        numbers += "{year}  {median:#.4g}  {q025:#.4g} to {q975:#.4g}  ".format(**row) if row["year"] else ""
        numbers += "{own_median:#.4g}  {borrowed:>8.0%}  ".format(**row) if "pooling" in row else ""
        lines.append(f"{row['place']:<{width}}  {numbers}{' '.join(_remarks(row)).upper()}".rstrip())
    return "\n".join([*lines, "", rows[0]["caption"]])


@style.styled
def ranked_intervals(rows: Rows, name: str, caption: str) -> Figure:
    """The plot of `place_rows`."""
    years = {row["year"] for row in rows if row["year"]}
    when = f"in {min(years)}" if len(years) == 1 else "in each place's last year"
    figure, (axes,) = style.panels(1, f"{name}: R0 {when}", size=(6.5, 1.5 + 0.24 * len(rows)))
    axes.set_title(caption, wrap=True, pad=22 if len(rows) > 40 else None)  # above the upper scale
    labels = []
    for row in rows:
        remarks = [str(row["year"])] if len(years) > 1 and row["year"] else []
        remarks += [f"{number(row[CASE_RATE])} cases per 1,000"] if is_ranked_by_cases([row]) and row["year"] else []
        remarks += _remarks(row)
        place = row["place"] if len(row["place"]) <= LONGEST_LABEL else row["place"][: LONGEST_LABEL - 1] + "…"
        labels.append(place + (f" ({', '.join(remarks)})" if remarks else ""))
    for status, colour in ((CONVERGED, style.BLUE), (NOT_CONVERGED, style.VERMILION)):
        style.intervals(axes, {height: row for height, row in enumerate(rows) if row["status"] == status}, colour)
    axes.set_yticks(range(len(rows)), labels)
    axes.set(ylim=(len(rows) - 0.3, -0.6), xlabel="R0 at mid-year (dimensionless)")
    axes.tick_params(axis="x", top=len(rows) > 40, labeltop=len(rows) > 40)
    key = [
        Line2D([], [], color=style.BLUE, marker="o", markerfacecolor="white", linestyle="", label="median"),
        Line2D([], [], color=style.BLUE, linewidth=3.5, label="50% interval"),
        Line2D([], [], color=style.BLUE, linewidth=1, label="95% interval"),
        axes.axvline(1, label="R0 = 1", **style.DASHED),
    ]
    if own := {height + 0.35: row for height, row in enumerate(rows) if "pooling" in row}:
        lows, medians, highs = ([row[f"own_{end}"] for row in own.values()] for end in INTERVAL)
        axes.hlines(list(own), lows, highs, style.GREY, linewidth=0.7)
        key += axes.plot(medians, list(own), "|", color=style.GREY, markersize=4, label="fitted alone")
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), columnspacing=1)
    return figure
