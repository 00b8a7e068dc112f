"""What R0 and the parameters move with: the assumptions that the fit samples, and each other."""

from typing import NamedTuple

from malariafit.report.page.result import Content, Result, rows_of
from malariafit.report.page.wording import number, share, words

NOTABLE, STRONG = 0.3, 0.7  # rank correlations
MOST_NAMED = 5


class Conditional(NamedTuple):
    """The last year's R0, among the draws in which one assumption is at an end of its range."""

    title: str
    r0: Content  # its quantiles


def sampled_assumptions(result: Result) -> list[Conditional]:
    """The parameter that R0 leans on most, and the share reported where the data cannot show it."""
    conditionals = []
    if leaning := result.checks.get("r0_by_assumption"):
        meaning = _meaning(result, leaning["parameter"])
        for level, tenth in zip(("low", "high"), leaning["tenths"], strict=True):
            conditionals.append(Conditional(f"{meaning} is {level}, at {number(tenth['value'], 2)}", tenth))
    if result.counted_years and result.reporting.is_share and "cases" in result.unsupported:
        bins = result.checks["r0_by_reporting"]["bins"]
        conditionals += [Conditional(f"{share(x['reporting'])} of cases are reported", x) for x in (bins[0], bins[-1])]
    return conditionals


def range_across_assumptions(result: Result) -> tuple[float, float] | None:
    """The lowest and the highest R0 that the page gives under any assumption. None if it was refitted under none."""
    if not (refits := result.alternatives.get("range")):
        return None
    medians = [refits["lowest_median"], refits["highest_median"]]
    medians += [conditional.r0["median"] for conditional in sampled_assumptions(result)]
    return min(medians), max(medians)


def leans_on_reporting(result: Result) -> bool:
    """Whether R0 can be set against reporting. Cases for each episode mean nothing in a year with no count."""
    if result.reporting.follows_counts:
        return result.checks["r0_by_reporting"]["year"] in result.counted_years
    return bool(result.counted_years)


def _meaning(result: Result, label: str) -> str:
    """For a parameter's name, or a label of the corner plot."""
    meanings = {row["parameter"]: row["meaning"] for row in result.parameters}
    return f"“{meanings[label]}”" if meanings.get(label) else words(label)


def correlations(result: Result) -> list[str]:
    """A sentence for each of the strongest between the parameters of the corner plot."""
    pairs = rows_of(result.pictures.get("figures/corner.csv", b""))
    sentences = []
    for pair in pairs[:MOST_NAMED]:
        if abs(correlation := round(float(pair["rank_correlation"] or 0), 2)) >= NOTABLE:
            first, second = (_meaning(result, pair[key]) for key in ("first", "second"))
            strength = "strong" if abs(correlation) >= STRONG else "moderate"
            way = "higher" if correlation > 0 else "lower"
            sentences.append(f"The higher {first}, the {way} {second} ({strength}, {correlation:.2f}).")
    return sentences or ([f"No two have a rank correlation beyond ±{NOTABLE}."] if pairs else [])
