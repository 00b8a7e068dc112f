"""The quick axes and the PNG writer, against matplotlib's own."""

import io

import numpy as np
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from malariafit.report.figures import style
from malariafit.report.figures.panel import Panel


def drawn(kind):
    figure = Figure(figsize=(3, 2))
    axes = figure.add_axes((0.3, 0.3, 0.6, 0.5), axes_class=kind)
    axes.plot([0, 3e7, 9e7], [0, 2, 1])
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.set_yticks([0, 1, 2], ["a", "long name", "c"])
    axes.tick_params("x", top=True, labeltop=True, labelrotation=45)
    axes.set_ylabel("Up")
    return figure


def test_a_panel_is_drawn_and_stored_as_matplotlib_would():
    theirs = io.BytesIO()
    drawn(Axes).savefig(theirs, dpi=80)
    with Image.open(io.BytesIO(style.png(drawn(Panel), 80))) as found, Image.open(theirs) as expected:
        assert np.array_equal(found, expected)
        assert found.info["dpi"] == pytest.approx(expected.info["dpi"])
