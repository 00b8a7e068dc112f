"""A reviewer's tables of one fit: its years, its parameters, its checks and its provenance."""

from malariafit.checks.alternatives import alternative_rows
from malariafit.checks.information import PRIOR
from malariafit.checks.power_scaling import INSENSITIVE
from malariafit.inference.sampler.diagnostics import MOST_R_HAT
from malariafit.inference.series.surveys import SURVEYED
from malariafit.inference.summaries.estimates import Quantiles
from malariafit.report.page.leanings import sampled_assumptions
from malariafit.report.page.result import Content, Result
from malariafit.report.page.table import Cell, PageTable, Row
from malariafit.report.page.wording import interval, number, percent, words


def years(result: Result) -> PageTable:
    summary, counted = result.summary, result.counted_years
    prevalence, bites = summary.observables.get(SURVEYED), summary.observables.get("eir")
    reporting, style = result.reporting.heading, "share" if result.reporting.is_share else "r0"

    def row(year: int) -> Row:
        unsurveyed = result.surveyed_until is not None and year > result.surveyed_until
        return {
            "Year": Cell(str(year), note="after the last survey" if unsurveyed else ""),
            "R0": interval(summary.r0[year], "r0"),
            "R0 squared": interval(summary.r0_squared[year], "r0"),
            "Chance above 1": percent(summary.r0[year].prob_above_1),
            reporting: interval(summary.reporting[year], style) if year in counted else None,
            f"All episodes{result.nominal}": interval(result.episodes[year], "people") if result.episodes else None,
            "Prevalence": interval(prevalence[year], "share") if prevalence else None,
            "Infectious bites a year": interval(bites[year]) if bites else None,
            "Verdict on R0": result.checks["parameters"].get(f"{result.walk}_{year}", {}).get("verdict"),
        }

    return PageTable("Estimates by year", [row(year) for year in reversed(summary.r0)])


def uncertainty(result: Result) -> PageTable:
    """Each headline figure, with and without the doubt about the sampled assumptions."""
    summary = result.summary
    figures: dict[str, tuple[str, Quantiles, str]] = {"r0": (f"R0 in {result.year}", result.r0, "r0")}
    if trend := summary.trend:
        figures["trend"] = f"R0 in {trend.until} over R0 in {trend.since}", trend.ratio, "r0"
    if result.episodes:
        figures["all_episodes"] = f"Episodes in {result.year}{result.nominal}", result.episodes[result.year], "people"
    rows: list[Row] = [
        {
            "Figure": title,
            "As reported": interval(whole, style),
            "With the assumptions fixed": interval(split.with_assumptions_fixed, style),
            "Variance from the assumptions": f"{split.share_from_assumptions:z.0%}",
            "From the data and other priors": f"{1 - split.share_from_assumptions:.0%}",
        }
        for key, (title, whole, style) in figures.items()
        if (split := summary.uncertainty.get(key))
    ]
    return PageTable("Where the intervals come from", rows)


def _convergence(row: Content, effective_draws: int) -> Cell:
    r_hat, ess = float(row["r_hat"] or "nan"), min(float(row[key] or 0) for key in ("ess_bulk", "ess_tail"))
    figures = f"R-hat {number(row['r_hat'], 4)}, ESS {number(ess)}"
    if r_hat < MOST_R_HAT and ess >= effective_draws:
        return Cell("yes", ess, figures)
    return Cell("", ess, figures, flag="NO")


def _parameter(row: Content, result: Result) -> Row:
    name, checks = row["parameter"], result.checks
    cells: dict[str, Cell | str | None] = {
        "Parameter": Cell(name, note=row["meaning"], look="code"),
        "Unit": row["unit"],
        "Prior, and its source": Cell(row["prior"], note=row["source"] or "no source given"),
        **dict.fromkeys(["Least squares", "Posterior", "Converged"]),
        "What decided it": "assumed",
    }
    if row["status"] != "free":
        return cells
    verdict, contraction = (checks["parameters"][name][key] for key in ("verdict", "contraction"))
    diagnosis = checks["power_scaling"]["parameters"][name]["diagnosis"]
    but = f"but {diagnosis}" if verdict != PRIOR and diagnosis != INSENSITIVE else ""
    best, error = row["least_squares"], row["standard_error"]
    return cells | {
        "Least squares": Cell(f"{number(best)} (± {number(error, 2)})", best),
        "Posterior": Cell(interval(row), row["median"]),
        "Converged": _convergence(row, result.inputs.analysis.sampling.effective_draws),
        "What decided it": Cell(f"{verdict} ({contraction:z.2f})", contraction, but),
    }


def parameters(result: Result) -> PageTable:
    rows = sorted(result.parameters, key=lambda row: row["status"] != "free")
    return PageTable("Parameters", [_parameter(row, result) for row in rows], "sortable")


def backtests(result: Result) -> PageTable:
    rows: list[Row] = [
        {
            "Measure": words(score["measure"]),
            "Years ahead": str(score["horizon"]),
            "Method": words(score["method"]),
            "CRPS (lower is better)": f"{score['crps']:.3f}",
            **{f"In the {n}% interval": f"{score[f'inside_{n}']} of {score['forecasts']}" for n in (50, 95)},
        }
        for score in result.backtest.get("scores") or ()
    ]
    return PageTable("Backtests", rows)


def alternatives(result: Result) -> PageTable:
    def r0(row: Content) -> Cell:
        if row["problem"]:
            return Cell(row["problem"], flag="failed")
        return Cell(interval(row, "r0"), flag="" if row["settled"] else "not settled")

    rows: list[Row] = [
        {"Assumption": row["title"], f"R0 in {result.year}": r0(row), "Keys changed": row["overrides"]}
        for row in alternative_rows(result.alternatives | {"year": str(result.year)})
    ]
    return PageTable("Other assumptions", rows)


def sampled(result: Result) -> PageTable:
    rows: list[Row] = [
        {"Among the draws in which": conditional.title, f"R0 in {result.year}": interval(conditional.r0, "r0")}
        for conditional in sampled_assumptions(result)
    ]
    return PageTable("Assumptions that the fit samples", rows)


def addition(result: Result) -> PageTable:
    rows: list[Row] = [
        {"Measure": words(change["measure"]), "Year": str(change["year"])}
        | {key.capitalize(): f"{change[key]:,.10g}" for key in ("value", "replaced") if change[key] is not None}
        for change in result.addition["added"]["changes"]
    ]
    return PageTable("The last addition", rows)


def hashes(result: Result) -> PageTable:
    sampled = result.records["sample"]
    hashes = result.records["ingest"]["inputs"] | sampled["inputs"] | sampled["outputs"]
    hashes |= {f"code of the {stage} stage": record["code"] for stage, record in result.records.items()}
    rows: list[Row] = [{"What": name, "Hash": Cell((x or "absent")[:12], look="code")} for name, x in hashes.items()]
    return PageTable("Hashes", rows)
