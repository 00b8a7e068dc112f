"""The figures of one analysis's scenarios, effort and global sensitivity. They are narrow, to suit a phone."""

import itertools
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from malariafit.inference.fit import Fit
from malariafit.interventions.effort import EffortByDraw
from malariafit.interventions.hindsight import Hindsight
from malariafit.interventions.projected import ProjectionSummary
from malariafit.interventions.projection import Projection
from malariafit.interventions.scenarios import BASELINE
from malariafit.report.figures import style
from malariafit.report.page.wording import per_million, percent

FEWEST_SHOWN = 0.1  # people a year
WIDTH, LETTERS = 4.6, 52  # in inches, and the letters of a title that fit across it
INTERVALS = "Medians, with 50% and 95% intervals"
ASSUMED = " *"  # after the title of a scenario whose size has no source
LINES = list(itertools.product(["-", "--", ":"], style.COLOURS[:-1]))  # black is for no change


@style.styled
def projection_figures(
    fit: Fit, projection: Projection, effort: EffortByDraw, past: Hindsight | None, summary: ProjectionSummary
) -> dict[str, Figure]:
    place, span = fit.inputs.analysis.place, f"{summary.first_year} to {summary.last_year}"
    titled = {
        "future": ("cases so far, and under the main scenarios", future(projection, summary)),
        "outcomes": (f"scenarios for {span}", outcomes(projection, summary)),
        "by_year": ("each scenario, year by year", by_year(projection, summary.unsupported_totals)),
    }
    if projection.outcomes[BASELINE].prevalence is not None:
        titled["prevalence"] = "parasite prevalence under each scenario", prevalence(projection)
    if any(chance.probability for chance in summary.elimination_by_importation):
        titled["elimination"] = "elimination depends on importation", elimination(projection, summary)
    if past:
        titled["averted_so_far"] = f"cases that {past.control} have averted so far", averted_so_far(past)
    if effort.needed:
        titled["effort"] = "what brings R0 below 1", effort_needed(effort, summary["effort"])
    titled["sobol"] = "what the results are most sensitive to", sobol(summary)
    model = f"Model: {fit.inputs.model.name}{style.flag(fit.sample.diagnostics['converged'])}"
    for title, figure in titled.values():
        figure.suptitle(f"{textwrap.fill(f'{place}: {title}', LETTERS - 6)}\n{model}", fontweight="bold", size=10)
    return {name: figure for name, (_, figure) in titled.items()}


def _panels(count: int, height: float, columns: int = 1) -> tuple[Figure, list[Axes]]:
    figure, panels = style.panels(count, "", columns, (WIDTH / (columns if count > 1 else 1), height))
    figure.set_figheight(figure.get_figheight() + 0.8)
    return figure, panels


@style.styled
def outcomes(projection: Projection, summary: ProjectionSummary) -> Figure:
    entries, last = [summary["scenarios"][name] for name in projection.outcomes], projection.years[-1]
    shown = {
        "share_of_cases_averted": ("Cases averted (%)", 100, 0),
        "prevalence": (f"Prevalence in {last} (%)", 100, None),
        "r0": ("R0 under control", 1, 1),
    }
    shown = {key: settings for key, settings in shown.items() if key in entries[0]}
    figure, panels = _panels(len(shown), 0.6 + 0.32 * len(entries))
    for axes, (key, (label, scale, mark)) in zip(panels, shown.items(), strict=True):
        scaled = ({name: scale * value for name, value in entry[key].items()} for entry in entries)
        style.intervals(axes, dict(enumerate(scaled)))
        axes.hlines(range(len(entries)), 0, 1, "0.92", transform=axes.get_yaxis_transform(), zorder=0)
        axes.set_title(label, fontweight="bold", pad=6 if mark is None else 16)
        if mark is not None:
            line = axes.axvline(mark, label="R0 = 1" if key == "r0" else "no change", **style.DASHED)
            axes.legend(handles=[line], loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, borderpad=0.2)
    titles = [_title(projection, name) for name in projection.outcomes]
    for axes in panels:
        axes.set_yticks(range(len(entries)), [textwrap.fill(title, 27, max_lines=2) for title in titles])
        axes.set_ylim(len(entries) - 0.5, -0.5)
        axes.tick_params(axis="y", length=0)
    figure.supxlabel(textwrap.fill(f"{INTERVALS}. {_assumed_note(titles)}", LETTERS + 10), size=9)
    return figure


def _title(projection: Projection, name: str) -> str:
    return projection.plan.title_of(name) + (ASSUMED if projection.plan.size_is_assumed(name) else "")


def _assumed_note(titles: list[str]) -> str:
    return "* The size of the intervention is assumed." if any(title.endswith(ASSUMED) for title in titles) else ""


@style.styled
def future(projection: Projection, summary: ProjectionSummary) -> Figure:
    """Each line starts from the last fitted year. Only no change has its interval, since the others' would hide it."""
    figure, (axes,) = _panels(1, 3.9)
    past, names = projection.past_cases, summary.main_scenarios or []
    years = np.append(projection.past_years[-1], projection.years)
    joined = {name: np.hstack([past[:, -1:], outcome.counts["cases"]]) for name, outcome in projection.outcomes.items()}
    style.band(axes, projection.past_years, past, style.GREY, "As fitted")
    style.band(axes, years, joined[BASELINE], style.BLACK, "No change")
    titles = [_title(projection, name) for name in names]
    for name, title, (dashes, colour) in zip(names, titles, itertools.cycle(LINES)):
        axes.plot(years, np.median(joined[name], axis=0), dashes, color=colour, label=textwrap.fill(title, 26))
    axes.axvline(years[0], label="The last year of data", **style.DASHED)
    style.year_axis(axes)
    level = " (level assumed)" if "cases" in summary.unsupported_totals else ""
    axes.set(title=f"Cases a year, reported or not{level}", xlabel="", ylim=(0, None))
    axes.yaxis.set_major_formatter(_count)
    note = f"Medians; the bands are 50% and 95% intervals. No change holds transmission level. {_assumed_note(titles)}"
    figure.legend(handles=axes.lines, loc="outside lower center", ncols=2, title=textwrap.fill(note, LETTERS + 10))
    return figure


@style.styled
def elimination(projection: Projection, summary: ProjectionSummary) -> Figure:
    """A panel for each scenario that has any chance."""
    chances = summary.elimination_by_importation
    names = list(dict.fromkeys(chance.scenario for chance in chances if chance.probability))
    figure, panels = _panels(len(names), 1.5)
    for axes, name in zip(panels, names, strict=True):
        own = {per_million(chance.per_10000): chance.probability for chance in chances if chance.scenario == name}
        bars = axes.bar(list(own), [100 * chance for chance in own.values()], 0.6, color=style.BLUE)
        axes.bar_label(bars, list(map(percent, own.values())), padding=2)
        axes.set(ylabel="Chance (%)", ylim=(0, 120), yticks=[0, 50, 100], xticks=range(len(own)))
        axes.set_title(textwrap.fill(projection.plan.title_of(name), LETTERS))
    panels[-1].set_xlabel("Imported infections a year, in a million people")
    note = (
        f"Elimination is under {summary.elimination_cases_per_1000:g} cases per 1,000 people, imported ones included, "
        f"in some year up to {summary.last_year}."
    )
    figure.supxlabel(textwrap.fill(note, LETTERS + 10), size=9)
    return figure


def _importation(projection: Projection) -> str:
    assumed = {outcome.importation for outcome in projection.outcomes.values()}
    return projection.outcomes[BASELINE].importation + (" unless a scenario changes that" if len(assumed) > 1 else "")


def _grid(projection: Projection, label: str) -> tuple[Figure, list[Axes]]:
    """A panel for each scenario that applies."""
    figure, panels = _panels(len(projection.outcomes), 1.5, columns=2)
    figure.set_figheight(figure.get_figheight() + 0.7)
    years = projection.years
    for index, (axes, name) in enumerate(zip(panels, projection.outcomes, strict=True)):
        axes.set_title(textwrap.fill(projection.plan.title_of(name), 25, max_lines=2))
        axes.set(xticks=years[:: -(-len(years) // 3)], ylabel="" if index % 2 else label)
        axes.tick_params(axis="y", labelleft=not index % 2)
    return figure, panels


@style.styled
def by_year(projection: Projection, unsupported: dict[str, str]) -> Figure:
    """Deaths are drawn only where their total is supported. Cases always are, since elimination is judged by them."""
    figure, panels = _grid(projection, "People a year\n(level assumed)" if "cases" in unsupported else "People a year")
    years, unchanged = projection.years, np.median(projection.outcomes[BASELINE].counts["cases"], axis=0)
    top = max(np.quantile(outcome.counts["cases"], 0.975, axis=0).max() for outcome in projection.outcomes.values())
    # A logarithmic scale shows deaths and the approach to elimination, but hides changes of tens of percent.
    linear = (
        projection.outcomes[BASELINE].prevalence is not None and "deaths" not in projection.outcomes[BASELINE].counts
    )
    for axes, outcome in zip(panels, projection.outcomes.values(), strict=True):
        for (measure, draws), colour in zip(outcome.counts.items(), style.COLOURS, strict=False):
            if measure == "cases" or measure not in unsupported:
                style.band(axes, years, np.maximum(draws, FEWEST_SHOWN / 100), colour, measure)
        axes.plot(years, unchanged, ":", color=style.BLACK, label="cases with no change")
        if linear:
            axes.set_ylim(0, 1.05 * top)
        else:
            label = textwrap.fill(f"elimination, {_importation(projection)}", 28)
            axes.plot(years, projection.threshold, label=label, **style.DASHED)
            axes.set(yscale="log", ylim=(FEWEST_SHOWN, max(3 * top, 10)))
            axes.minorticks_off()
            axes.set_yticks(10.0 ** np.arange(0, np.log10(max(top, 10)), 3))
        axes.yaxis.set_major_formatter(_count)
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=2, title=INTERVALS)
    return figure


def _count(value: float, _position: float | None = None) -> str:
    return f"{value / 1e6:g} million" if abs(value) >= 1e6 else style.plain_number(value)


@style.styled
def prevalence(projection: Projection) -> Figure:
    figure, panels = _grid(projection, "Prevalence")
    draws = [outcome.prevalence for outcome in projection.outcomes.values() if outcome.prevalence is not None]
    top = np.quantile(draws, 0.975, axis=1).max()
    for axes, each in zip(panels, draws, strict=True):
        style.band(axes, projection.years, each, label="prevalence")
        axes.plot(projection.years, np.median(draws[0], axis=0), ":", color=style.BLACK, label="with no change")
        axes.set_ylim(0, 1.05 * top)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0 if top > 0.05 else None))
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=2, title=INTERVALS)
    return figure


@style.styled
def averted_so_far(past: Hindsight) -> Figure:
    figure, (cases, averted) = _panels(2, 2.2)
    style.band(cases, past.years, past.without, style.VERMILION, f"without {past.control}")
    style.band(cases, past.years, past.fitted, style.BLUE, "as fitted")
    style.band(averted, past.years, past.averted, style.GREEN, "averted")
    for axes, label in ((cases, "Cases a year, reported or not"), (averted, "Cases averted a year")):
        style.year_axis(axes)
        axes.set(title=label, xlabel="", ylim=(min(0, axes.dataLim.y0), None))
        axes.yaxis.set_major_formatter(_count)
    figure.legend(handles=[*cases.lines, *averted.lines], loc="outside lower center", ncols=3, title=INTERVALS)
    return figure


@style.styled
def effort_needed(effort: EffortByDraw, levers: dict[str, Any]) -> Figure:
    """A lever that is out of reach in every draw is named in place of a panel."""
    reached = {name: draws for name, draws in effort.needed.items() if np.isfinite(draws).any()}
    count = len(reached) + bool(effort.axes)
    figure, panels = _panels(count, 2.3 if count else 0.2)
    labels = {name: f"{levers[name]['title']} ({levers[name]['unit']})" for name in effort.needed}
    for axes, (name, draws) in zip(panels, reached.items(), strict=False):
        counts, edges = np.histogram(draws[np.isfinite(draws)], 30)
        axes.stairs(100 * counts / len(draws), edges, fill=True, color=style.BLUE, alpha=0.6)
        ends = [levers[name]["needed"][key] for key in ("median", "q025", "q975")]
        median, low, high = (end if isinstance(end, str) else f"{end:.3g}" for end in ends)
        title = textwrap.fill(f"Alone: {median} (95% interval {low} to {high})", LETTERS)
        axes.set(xlabel=labels[name], ylabel="Draws (%)", title=title)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.set(xlim=(0, None), ylim=(0, None))
    if effort.axes:
        across, up = effort.axes
        levels = [0, 0.05, 0.25, 0.5, 0.75, 0.95, 1]
        shades = panels[-1].contourf(*effort.axes.values(), effort.chance, levels, cmap="Blues")
        figure.colorbar(shades, label="Probability that R0 < 1")
        panels[-1].set(xlabel=labels[across], ylabel=labels[up], title="Both at once")
    if beyond := [f"{labels[name]} up to {levers[name]['most']:g}" for name in labels if name not in reached]:
        figure.supxlabel(textwrap.fill(f"Not enough alone, in any draw: {'; '.join(beyond)}.", LETTERS + 10), size=9)
    return figure


@style.styled
def sobol(summary: ProjectionSummary) -> Figure:
    sobol = summary.sobol
    names = sorted(sobol["ranges"], key=lambda name: sobol["indices"]["r0"][name]["total"])
    figure, panels = _panels(2, 0.8 + 0.2 * len(names))
    rows, labels = np.arange(len(names)), {"r0": "R0", "cases": f"Cases in {summary.last_year}"}
    for axes, (output, label) in zip(panels, labels.items(), strict=True):
        for shift, key in ((0.2, "total"), (-0.2, "first_order")):
            sizes, errors = ([sobol["indices"][output][name][part] for name in names] for part in (key, f"{key}_error"))
            axes.barh(rows + shift, sizes, 0.4, xerr=errors, label=key.replace("_", " "), error_kw={"linewidth": 0.8})
        axes.set(title=label, xlabel="Share of variance, with 95% interval")
        axes.set_yticks(rows, [name.replace("_", " ") for name in names])
    panels[0].legend(loc="lower right")
    note = f"Sobol indices, with each parameter within ±{sobol['spread']:.0%}."
    if weaker := len(sobol["screened_out"]):
        note += f" The {weaker} that matter least alone are held fixed."
    figure.supxlabel(textwrap.fill(note, LETTERS + 10), size=9)
    return figure
