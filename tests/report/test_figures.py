"""The figures' own settings, and the corner plot."""

import ast
import subprocess
import sys
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from conftest import ROOT

from malariafit.report.figures import fit_figures, style
from malariafit.report.figures.corner_figure import corner_plot, shown_draws
from malariafit.study.job import Job
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.study.stored.stored_result import stored_result

NOTEBOOK = """
import importlib, pkgutil, matplotlib, numpy
matplotlib.rcParams["font.size"] = 20
before = matplotlib.rcParams.copy()
import malariafit.report
for module in pkgutil.walk_packages(malariafit.report.__path__, "malariafit.report."):
    importlib.import_module(module.name)
from malariafit.report.figures import corner_figure, style
style.png(corner_figure.corner_plot({"a": numpy.arange(99.0)}, "A title"), 20)
print([key for key in before if key != "backend" and before[key] != matplotlib.rcParams[key]])
"""


def test_importing_and_drawing_leave_a_notebook_s_settings_alone():
    assert subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True).stdout == "[]\n"


def test_a_notebook_s_settings_do_not_reach_a_figure(fitted_study):
    fit = stored_fit(Job(fitted_study, "report", "accra"))
    expected = style.png(fit_figures.r0_by_year(fit), 40)
    with matplotlib.rc_context({"font.size": 20, "axes.grid": True, "lines.linewidth": 6}):
        assert style.png(fit_figures.r0_by_year(fit), 40) == expected


def test_every_figure_is_built_in_the_one_style():
    builders = {
        f"{path.name}: {node.name}": ast.unparse(node.decorator_list)
        for path in (ROOT / "pipeline/malariafit").rglob("*.py")
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.FunctionDef) and node.returns and not node.name.startswith("_")
        if ast.unparse(node.returns) in ("Figure", "dict[str, Figure]")
    }
    assert len(builders) > 20 and [name for name, marks in builders.items() if "styled" not in marks] == []


@pytest.mark.parametrize("name", ["fit", "residuals", "r0_by_year"])
def test_every_line_has_a_key(fitted_study, name):
    figure = fit_figures.FIGURES[name](stored_fit(Job(fitted_study, "report", "accra")))
    keyed = {text.get_text() for text in figure.legends[0].texts}
    drawn = {line.get_label() for axes in figure.axes for line in axes.lines if line.get_linestyle() != "None"}
    assert drawn and drawn <= keyed


def test_the_corner_plot_has_every_free_parameter_and_both_ends_of_a_walk(fitted_study):
    fit = stored_fit(Job(fitted_study, "report", "accra"))
    shown, single = shown_draws(fit), [name for name in fit.problem.prior.names if "_knot_" not in name]
    assert len(single) > 3 and set(single) < set(shown)
    assert np.array_equal(shown["R0 in 2011"], fit.quantities["r0_2011"]) and "R0 in 2000" in shown


@pytest.mark.parametrize(("growth", "last_median"), [(1, 2024), (3, 2022)])
def test_after_a_rise_in_cases_no_figure_gives_the_later_r0_unmarked(growth, last_median):
    inputs = stored_result(Job(ROOT, "page"), "ghana_surveys").inputs
    counts = [
        row.model_copy(update={"value": 5e6 * (growth if row.year > 2022 else 1)}) for row in inputs.observed("cases")
    ]
    r0 = np.random.default_rng(1).lognormal(1, 0.1, (50, len(inputs.years)))
    by_name = {f"r0_{year}": draws for year, draws in zip(inputs.years, r0.T, strict=True)}
    fit = SimpleNamespace(r0=r0, quantities=by_name, prior_r0=lambda year: 2 * by_name[f"r0_{year}"])
    fit.inputs = inputs.model_copy(update={"observations": counts + inputs.surveys})
    fit.sample = SimpleNamespace(diagnostics={"converged": True})
    (axes,) = fit_figures.r0_by_year(fit).axes
    assert axes.lines[0].get_xdata()[-1] == last_median
    assert ("cases rose: R0 may be higher" in axes.get_legend_handles_labels()[1]) == (growth > 1)
    assert ["Cases rose" in axes.get_title() for axes in fit_figures.r0_posterior(fit).axes] == [False, growth > 1]


def test_no_contour_passes_a_bound_that_the_draws_press_on():
    random = np.random.default_rng(1)
    figure = corner_plot({"share": random.beta(6, 0.7, 2000), "noise": random.exponential(1, 2000)}, "Bounded")
    _, joint, _ = figure.axes
    assert joint.collections and joint.get_xlim()[1] <= 1 and joint.get_ylim()[0] >= 0
    assert (joint.get_xlabel(), joint.get_ylabel()) == ("share", "noise")
