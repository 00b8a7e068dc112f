"""The figures of one analysis's scenarios, effort and global sensitivity."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from malariafit.inference.summary import Fit
from malariafit.interventions.effort import Effort
from malariafit.interventions.projection import Projection
from malariafit.interventions.scenarios import BASELINE
from malariafit.report.figures import style

DASHED: dict[str, Any] = {"color": style.BLACK, "linestyle": "--", "linewidth": 1}
FEWEST_SHOWN = 0.1  # people a year


def projection_figures(fit: Fit, projection: Projection, effort: Effort, summary: dict[str, Any]) -> dict[str, Figure]:
    state = style.flag(fit.sample.diagnostics["converged"])
    title = f"{fit.inputs.analysis.place}, {fit.inputs.name} ({fit.inputs.model.name}){state}"
    figures = {"outcomes": outcomes(title, projection, summary), "by_year": by_year(title, projection)}
    if effort.needed:
        figures["effort"] = effort_needed(title, effort, summary["effort"])
    return figures | {"sobol": sobol(title, summary)}


def _intervals(axes: Axes, found: list[dict[str, Any]], scale: float = 1, beyond: float = np.nan) -> None:
    ends = {
        key: np.array([beyond if isinstance(entry[key], str) else entry[key] * scale for entry in found])
        for key in ("q025", "q25", "median", "q75", "q975")
    }
    rows = np.arange(len(found))
    axes.hlines(rows, ends["q025"], ends["q975"], style.BLUE, linewidth=1)
    axes.hlines(rows, ends["q25"], ends["q75"], style.BLUE, linewidth=3)
    axes.plot(ends["median"], rows, "o", color=style.BLUE, markerfacecolor="white", markersize=5)
    axes.set(yticks=[], ylim=(len(found) - 0.5, -0.5))
    axes.hlines(rows, 0, 1, "0.92", transform=axes.get_yaxis_transform(), zorder=0)


def outcomes(title: str, projection: Projection, summary: dict[str, Any]) -> Figure:
    found = [summary["scenarios"][name] for name in projection.outcomes]
    first, last = projection.years[[0, -1]]
    figure, (r0, averted, year) = style.panels(
        3, f"{title}: median, 50% and 95% intervals", columns=3, size=(3.5, max(2.5, 1 + 0.25 * len(found)))
    )
    _intervals(r0, [entry["r0"] for entry in found])
    r0.axvline(1, **DASHED)
    r0.set_yticks(range(len(found)), [textwrap.shorten(entry["title"], 48) for entry in found])
    r0.set_xlabel("R0 under control\n(dimensionless)")
    _intervals(averted, [entry["cases_averted"] for entry in found], 1e-6)
    averted.set_xlabel(f"Cases averted, {first} to {last}\n(millions)")
    never = last + max(1, len(projection.years) // 4)
    _intervals(year, [entry["elimination_year"] for entry in found], beyond=never)
    ticks = projection.years[:: -(-len(projection.years) // 3)]
    year.set_xticks([*ticks, never], [*map(str, ticks), "not by\n" + str(last)])
    year.set_xlim(first - 1, never + 1)
    year.set_xlabel(f"First year below {summary['elimination_cases_per_1000']:g} cases per 1,000")
    chances = year.secondary_yaxis("right")
    chances.set_yticks(range(len(found)), [f"{entry['elimination_year']['probability']:.0%}" for entry in found])
    chances.set_ylabel(f"Chance of that by {last}")
    return figure


def by_year(title: str, projection: Projection) -> Figure:
    count, years = len(projection.outcomes), projection.years
    figure, panels = style.panels(count, f"{title}: cases and deaths", columns=4, size=(2.6, 1.9 if count > 4 else 3))
    figure.set_figwidth(10.4)
    unchanged = np.median(projection.outcomes[BASELINE].counts["cases"], axis=0)
    top = 3 * max(np.quantile(outcome.counts["cases"], 0.975, axis=0).max() for outcome in projection.outcomes.values())
    for index, (axes, (name, outcome)) in enumerate(zip(panels, projection.outcomes.items(), strict=True)):
        for (measure, draws), colour in zip(outcome.counts.items(), style.COLOURS, strict=False):
            style.band(axes, years, np.maximum(draws, FEWEST_SHOWN / 100), colour, measure)
        axes.plot(years, unchanged, ":", color=style.BLACK, label="cases with no change")
        axes.plot(years, projection.threshold, label="elimination threshold", **DASHED)
        axes.set(yscale="log", ylim=(FEWEST_SHOWN, max(top, 1)), xticks=years[:: -(-len(years) // 3)])
        axes.set_title(textwrap.fill(projection.plan.title_of(name), 32, max_lines=2), y=1)
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_yticks([] if index % 4 else 10.0 ** np.arange(0, np.log10(top), 2))
        style.log_axis(axes.yaxis)
        axes.set(ylabel="" if index % 4 else "People per year", xlabel="Year" if index >= count - 4 else "")
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=4, title="Medians, 50% and 95% intervals")
    return figure


def effort_needed(title: str, effort: Effort, levers: dict[str, Any]) -> Figure:
    count = len(effort.needed) + bool(effort.axes)
    figure, panels = style.panels(count, f"{title}: what brings R0 below 1", columns=2, size=(4.2, 2.7))
    labels = {name: f"{levers[name]['title']} ({levers[name]['unit']})" for name in effort.needed}
    for axes, (name, draws) in zip(panels, effort.needed.items(), strict=False):
        counts, edges = np.histogram(draws[np.isfinite(draws)], 30)
        axes.stairs(100 * counts / len(draws), edges, fill=True, color=style.BLUE, alpha=0.6)
        ends = [levers[name]["needed"][key] for key in ("median", "q025", "q975")]
        median, low, high = (end if isinstance(end, str) else f"{end:.3g}" for end in ends)
        axes.set(xlabel=labels[name], ylabel="Draws (%)", title=f"{median} (95% interval {low} to {high})")
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.set(xlim=(0, None), ylim=(0, None))
    if effort.axes:
        across, up = effort.axes
        levels = [0, 0.05, 0.25, 0.5, 0.75, 0.95, 1]
        shades = panels[-1].contourf(*effort.axes.values(), effort.chance, levels, cmap="Blues")
        figure.colorbar(shades, label="Probability that R0 < 1")
        panels[-1].set(xlabel=labels[across], ylabel=labels[up], title="Both at once")
    return figure


def sobol(title: str, summary: dict[str, Any]) -> Figure:
    found = summary["sobol"]
    names = sorted(found["ranges"], key=lambda name: found["indices"]["r0"][name]["total"])
    title = f"{title}: Sobol indices, each input within ±{found['spread']:.0%}"
    figure, panels = style.panels(2, title, columns=2, size=(4.2, 1 + 0.24 * len(names)))
    rows = np.arange(len(names))
    for axes, (output, label) in zip(
        panels, (("r0", "R0"), ("cases", f"Cases in {summary['last_year']}")), strict=True
    ):
        for shift, key in ((0.2, "total"), (-0.2, "first_order")):
            sizes, errors = ([found["indices"][output][name][part] for name in names] for part in (key, f"{key}_error"))
            axes.barh(rows + shift, sizes, 0.4, xerr=errors, label=key.replace("_", " "), error_kw={"linewidth": 0.8})
        axes.set(title=label, xlabel="Share of variance, with 95% interval", yticks=[])
    panels[0].set_yticks(rows, names)
    panels[-1].legend(loc="lower right")
    return figure
