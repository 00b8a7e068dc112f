"""The figures of optimal control: each control, then each infected compartment, over time."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from malariafit.interventions.control import Solved
from malariafit.report.figures import style


def _frame(title: str, solved: Mapping[str, Solved], states: list[str]) -> tuple[Figure, dict[str, Axes], np.ndarray]:
    """Panels with the controls drawn, the empty panels of the states, and the times."""
    problem = next(iter(solved.values())).problem
    plan, model = problem.plan, problem.model
    title += style.flag(all(each.solution.converged for each in solved.values()))
    count = len(plan.controls) + len(states)
    figure, panels = style.panels(count, title, columns=2, size=(style.NARROW / 2, 1.9))
    times = np.linspace(0, plan.duration, plan.steps + 1)
    for row, (axes, (name, control)) in enumerate(zip(panels, plan.controls.items(), strict=False)):
        for (label, each), colour in zip(solved.items(), style.COLOURS * len(solved), strict=False):
            axes.plot(times[:-1], each.solution.controls[row], color=colour, label=label, drawstyle="steps-post")
        axes.set(title=control.title or name, ylabel=model.parameters[name].unit or name)
        axes.set_ylim(bottom=control.lower)
    by_state = dict(zip(states, panels[len(plan.controls) :], strict=True))
    unit = "Share" if all(np.max(problem.values[name]) <= 1 for name in model.compartments) else "Number"
    for name, axes in by_state.items():
        axes.set_title(textwrap.fill(model.compartments[name].meaning or name, 22))
        style.count_axis(axes, f"{unit} in {name}")
    for axes in panels:
        axes.set_xlabel(f"Time ({model.time_unit})")
        axes.locator_params(nbins=3)
    return figure, by_state, times


def _from_start(solved: Solved, path: str, name: str) -> np.ndarray:
    later = solved.paths[path][name]
    return np.column_stack([np.broadcast_to(solved.problem.values[name], len(later)), later])


@style.styled
def optimum(title: str, solved: Solved, compared: list[str]) -> Figure:
    """Every compartment under the schedule and under the others compared, with intervals where there are draws."""
    figure, by_state, times = _frame(title, {"optimal": solved}, list(solved.problem.model.compartments))
    for name, axes in by_state.items():
        for path, colour in zip(["optimal", *compared], style.COLOURS, strict=False):
            style.band(axes, times, _from_start(solved, path, name), colour, path.replace("_", " "))
    intervals = "Medians, 50% and 95% intervals" if "draws" in solved.summary else None
    figure.legend(handles=axes.lines, loc="outside lower center", ncols=4, title=intervals)
    return figure


@style.styled
def variations(title: str, solved: Mapping[str, Solved]) -> Figure:
    figure, by_state, times = _frame(title, solved, next(iter(solved.values())).problem.model.infected)
    for name, axes in by_state.items():
        for each in solved.values():
            axes.plot(times, _from_start(each, "optimal", name)[0])
    labels = [f"{label}: objective {style.plain_number(each.summary['objective'])}" for label, each in solved.items()]
    figure.legend(figure.axes[0].lines, labels, loc="outside lower center")
    return figure
