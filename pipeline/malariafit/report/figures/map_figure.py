"""A map of a batch's places, coloured by classes of one quantity."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from malariafit.report.figures import style
from malariafit.report.page.boundaries import Boundaries
from malariafit.report.page.place_classes import ClassMap, Strata
from malariafit.report.page.places import Ranking

MAPS = "maps"  # their folder
COLOURS = ("#fff1b8", "#fecc5c", "#fd8d3c", "#e0401f", "#8f0a25")  # as on the page
BLANK, EDGE = "#e4e4e4", "#444444"
MOST_NAMED = 40
LONGEST_NAME = 20


@style.styled
def map_figure(boundaries: Boundaries, classes: Mapping[str, int], key: Sequence[str], title: str, note: str) -> Figure:
    """`classes` gives each place's index in the `key`."""
    height = min(max(6 * boundaries.height / boundaries.width, 3), 9)
    figure = Figure(figsize=(6.5, height + 1.2), layout="constrained")
    figure.suptitle(title, fontweight="bold", wrap=True)
    figure.supxlabel(note, fontsize=8, wrap=True)
    axes = figure.add_subplot()
    for shape in boundaries.shapes:
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in shape.rings))
        level = classes.get(shape.place or "")
        axes.add_patch(PathPatch(outline, facecolor=BLANK if level is None else COLOURS[level], edgecolor=EDGE, lw=0.5))
        if shape.place and len(boundaries.shapes) <= MOST_NAMED:
            halo = [withStroke(linewidth=2, foreground="white")]
            axes.text(*shape.middle, shape.place[:LONGEST_NAME], ha="center", va="center", size=6.5, path_effects=halo)
    axes.set(xlim=(-10, boundaries.width + 10), ylim=(boundaries.height + 10, -10), aspect="equal")
    axes.set_axis_off()
    patches = [
        Patch(facecolor=colour, edgecolor=EDGE, label=label) for colour, label in zip(COLOURS, key, strict=False)
    ]
    if any(shape.place not in classes for shape in boundaries.shapes):
        patches.append(Patch(facecolor=BLANK, edgecolor=EDGE, label="no estimate"))
    figure.legend(handles=patches, loc="outside right center")
    return figure


def map_files(ranking: Ranking, strata: Strata, credit: str) -> dict[str, bytes]:
    """The map of what ranks the places, and one of their classes by each measure. None, without boundaries."""
    if not (ranking.boundaries and ranking.fitted):
        return {}
    colours = {place: ranking.colour(row[ranking.column]) for place, row in ranking.fitted.items()}
    maps = {"cases" if ranking.by_cases else "r0": ClassMap(ranking.title, colours, ranking.key)}
    for name, classed in strata.maps.items():
        maps[name] = classed._replace(title=f"{classed.title} {ranking.when}: the likeliest class")
    notes = ["Best estimates: the tables give their ranges."]
    notes += ["With no survey, the level of the estimates is the prior's."] if strata.rest_on_the_prior else []
    note = " ".join([*notes, *([f"Boundaries: {credit}."] if credit else [])])
    figures = {name: map_figure(ranking.boundaries, x.classes, x.key, x.title, note) for name, x in maps.items()}
    return style.pngs(MAPS, figures, 150)
