"""The table and the figure of left-out surveys, and their place in a page of Markdown."""

import re

import pandas
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from malariafit.base.errors import UserError
from malariafit.report.figures import style
from malariafit.report.ranking import LONGEST_LABEL

EVERY, SLIDES, ANY_TEST = "every survey", "last slide survey", "last survey"
POOLED, ALONE = "pooled", "alone"
DRAWN = {POOLED: (style.BLUE, -0.22), ALONE: (style.GREEN, 0.0), "carried forward": (style.GREY, 0.22)}  # with offsets
TICKS = (0.001, 0.01, 0.05, 0.2, 0.5, 0.8)
START, END = "<!-- malariafit validate writes from here -->", "<!-- to here -->"
SCORES = {"Bias": ("bias", "+.2f"), "Mean error": ("mean_error", ".2f"), "CRPS": ("crps", ".2f")}
HEADINGS = ("Batch", "Left out", "Method", *SCORES, "In the 95% range", "RMS miss: by place", "Of all surveys")


def _with_its_error(row: dict, key: str, form: str) -> str:
    error = row[f"{key}_standard_error"]
    return f"{row[key]:{form}}" + ("" if pandas.isna(error) else f" ± {error:.2f}")


def scores_text(scores: pandas.DataFrame) -> str:
    """A table of Markdown, whose columns line up in a terminal too."""
    lines, previous = [list(HEADINGS)], None
    for row in scores.to_dict("records"):
        trial = [f"`{row['batch']}`", row["left_out"]]
        numbers = [*(_with_its_error(row, *score) for score in SCORES.values()), f"{row['inside']} of {row['surveys']}"]
        fitted = ["" if pandas.isna(row[key]) else f"{row[key]:.2f}" for key in ("fitted_rms_by_place", "fitted_rms")]
        lines.append([*(["", ""] if trial == previous else trial), row["method"], *numbers, *fitted])
        previous = trial
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def require_room(page: str, where: str) -> None:
    if page and not re.search(f"{START}.*{END}", page, re.DOTALL):
        raise UserError(f"{where}: has text of its own, and no room for the table. Add the lines {START} and {END}.")


def with_scores(page: str, scores: pandas.DataFrame, problems: list[str], figure: str) -> str:
    """The page, with the table and a link to the figure between its marks."""
    before, _, rest = (page or f"{START}{END}\n").partition(START)
    parts = [scores_text(scores), f"![Each left-out survey, and its predictions]({figure})"]
    if problems:
        parts.insert(1, f"**Not every fit behind this table converged.** The run listed {len(problems)} problems.")
    return "\n\n".join([before + START, *parts, END + rest.partition(END)[2]])


@style.styled
def predictions_figure(predictions: pandas.DataFrame) -> Figure:
    """Every survey that was left out, with its predictions."""
    every = predictions[predictions["left_out"] == EVERY]
    trials = list(every.assign(case=every.groupby(["batch", "method"]).cumcount()).groupby("batch", sort=False))
    heights = [rows["case"].nunique() + 2 for _, rows in trials]
    figure = Figure(figsize=(6.5, 1 + 0.24 * sum(heights)), layout="constrained")
    figure.suptitle("Surveys that the fit had not seen", fontweight="bold")
    grid = figure.subplots(len(trials), squeeze=False, sharex=True, height_ratios=heights)[:, 0]
    for axes, (batch, rows) in zip(grid, trials, strict=True):
        surveys = rows.drop_duplicates("case")[::-1].reset_index()
        for method, (colour, offset) in DRAWN.items():
            if not (predicted := rows[rows["method"] == method]).empty:
                predicted = predicted.set_index("case").loc[surveys["case"]]
                axes.hlines(surveys.index + offset, predicted["q025"], predicted["q975"], colour, linewidth=1.2)
                axes.plot(predicted["median"], surveys.index + offset, "o", color=colour, markersize=3, label=method)
        axes.plot(surveys["found"], surveys.index, "|", color=style.VERMILION, markersize=15, mew=2, label="found")
        labels = [
            f"{row['place'][:LONGEST_LABEL]} {row['year']}{' (rapid)' if row['test'] == 'rapid' else ''}"
            for row in surveys.to_dict("records")
        ]
        axes.set_yticks(surveys.index, labels)
        axes.set(title=batch, xscale="logit", ylim=(-0.6, len(surveys) - 0.4))
        axes.tick_params(labelbottom=True)
    low, high = grid[-1].get_xlim()
    grid[-1].set_xticks([tick for tick in TICKS if low <= tick <= high])
    grid[-1].xaxis.set_minor_locator(NullLocator())
    grid[-1].xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    grid[-1].set_xlabel("Children with parasites (logit scale): medians and 95% ranges")
    keys = {label: handle for axes in grid for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=len(keys))
    return figure
