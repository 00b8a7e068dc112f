"""Figures of a model by itself: its trajectories and its bifurcation diagram."""

import textwrap
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from malariafit.models.declaration import HUMANS, MOSQUITOES, PREVALENCE, Model
from malariafit.report.figures.style import BLUE, GREY, NARROW, VERMILION, count_axis, panels, plain_number, styled
from malariafit.stability.simulation import Trajectories, has_prevalence, hosts_of


@styled
def trajectory_figures(trajectories: Trajectories) -> dict[str, Figure]:
    """Named for the file each goes to. A population with another name than these two comes under `compartments`."""
    model = trajectories.model
    groups = {name: model.populations[name] for name in (HUMANS, MOSQUITOES) if model.populations.get(name)}
    if rest := [name for name in model.compartments if not any(name in group for group in groups.values())]:
        groups["compartments"] = rest
    figures = {name: _population(trajectories, name, members) for name, members in groups.items()}
    if model.observables:
        figures["observables"] = _observables(trajectories)
    hosts = hosts_of(model)
    infected = [name for name in hosts if name in model.infected]
    if (own := model.observables.get(PREVALENCE)) or has_prevalence(model):
        figures["prevalence"], (axes,) = panels(1, f"{model.name}: prevalence")
        _runs(axes, trajectories, trajectories.times, (1 if own else 100) * trajectories.prevalence)
        _time_axis(axes, model)
        axes.set_title(own.meaning if own else "")
        count_axis(axes, own.unit.capitalize() if own else f"{' + '.join(infected)} (% of all hosts)")
    if has_prevalence(model):
        figures["phase_plane"] = _phase_plane(
            trajectories, next(name for name in hosts if name not in infected), infected
        )
    return figures


def _unit(trajectories: Trajectories, members: list[str]) -> str:
    totals = sum(trajectories.compartments[name] for name in members)
    if not trajectories.model.symbolic:
        return "total over strata" if trajectories.model.strata else "as in the file"
    return "share" if np.max(totals) <= 1 + 1e-6 else "individuals"


def _label(model: Model, name: str) -> str:
    return ": ".join(filter(None, (name, model.compartments[name].meaning)))


def _time_axis(axes: Axes, model: Model) -> None:
    axes.set_xlabel(f"Time ({model.time_unit})")


def _runs(axes: Axes, trajectories: Trajectories, x: np.ndarray, y: np.ndarray, legend: bool = True) -> None:
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(y))) if trajectories.swept else [BLUE]
    lines = [
        axes.plot(*run, color=colour)[0] for *run, colour in zip(np.broadcast_to(x, y.shape), y, colours, strict=True)
    ]
    if trajectories.swept and legend:
        axes.figure.legend(
            lines,
            [f"{value:.4g}" for value in trajectories.values],
            title=trajectories.swept,
            loc="outside right center",
        )


def _population(trajectories: Trajectories, title: str, members: list[str]) -> Figure:
    """One panel for all the compartments; or, in a sweep, one for each."""
    model, unit = trajectories.model, _unit(trajectories, members).capitalize()
    if trajectories.swept:
        figure, grid = panels(len(members), f"{model.name}: {title}", columns=2, size=(4.2, 2.8))
        for axes, name in zip(grid, members, strict=True):
            _runs(axes, trajectories, trajectories.times, trajectories.compartments[name], legend=axes is grid[0])
            axes.set_title(_label(model, name))
    else:
        figure, grid = panels(1, f"{model.name}: {title}", size=(NARROW, 3.8))
        lines = [grid[0].plot(trajectories.times, trajectories.compartments[name][0])[0] for name in members]
        figure.legend(lines, [_label(model, name) for name in members], loc="outside lower center")
    for axes in grid:
        _time_axis(axes, model)
        count_axis(axes, unit)
    return figure


def _observables(trajectories: Trajectories) -> Figure:
    model = trajectories.model
    figure, grid = panels(len(model.observables), f"{model.name}: observables", columns=2, size=(4.2, 2.8))
    for axes, (name, observable) in zip(grid, model.observables.items(), strict=True):
        _runs(axes, trajectories, trajectories.times, trajectories.observables[name], legend=axes is grid[0])
        axes.set_title(textwrap.fill(": ".join(filter(None, (name, observable.meaning))), 44))
        _time_axis(axes, model)
        count_axis(axes, observable.unit.capitalize())
    return figure


def _phase_plane(trajectories: Trajectories, across: str, infected: list[str]) -> Figure:
    figure, (axes,) = panels(1, f"{trajectories.model.name}: phase plane (dots mark the start)", size=(6, 4))
    x, y = trajectories.compartments[across], np.sum([trajectories.compartments[name] for name in infected], axis=0)
    _runs(axes, trajectories, x, y)
    axes.plot(x[:, 0], y[:, 0], "o", color=GREY)
    unit = _unit(trajectories, hosts_of(trajectories.model))
    axes.set_xlabel(f"{across} ({unit})")
    axes.xaxis.set(major_locator=MaxNLocator(5), major_formatter=plain_number)
    count_axis(axes, f"{' + '.join(infected)} ({unit})")
    return figure


@styled
def bifurcation_figure(model: Model, name: str, rows: list[dict[str, Any]], analysis: dict[str, Any]) -> Figure:
    direction = f"{analysis['bifurcation']} bifurcation" if analysis["bifurcation"] else "equilibria"
    figure, grid = panels(2, f"{model.name}: {direction}", columns=2, size=(4.4, 3.6))
    unit = model.parameters[name].unit
    sides = [
        ("r0", f"R0, as {name} varies (dimensionless)", analysis["r0"]),
        ("value", f"{name} ({unit})" if unit else name, model.values[name]),
    ]
    for axes, (key, label, present) in zip(grid, sides, strict=True):
        for stable, word, colour, face in ((True, "stable", BLUE, BLUE), (False, "unstable", VERMILION, "none")):
            x, y = ([row[column] for row in rows if row["stable"] is stable] for column in (key, "prevalence"))
            axes.scatter(x, y, s=12, label=word, edgecolor=colour, facecolor=face)
        axes.axvline(present, color=GREY, linestyle=":", label="present value")
        axes.set_xlabel(label)
        count_axis(axes, f"Infected at equilibrium ({'share of hosts' if has_prevalence(model) else 'as in the file'})")
    grid[0].legend()
    return figure
