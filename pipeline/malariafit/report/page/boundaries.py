"""A GeoJSON file's shapes, as outlines for SVG, matched by name to a batch's places."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from malariafit.base.errors import UserError, suggest
from malariafit.reader.place_names import place_key

MOST_BYTES = 100_000_000
SIZE = 1000  # the longer side of the map, in the whole units to which outlines are rounded
SMALLEST_STEP = 2  # in those units: finer detail would only make the page large


@dataclass(frozen=True)
class Shape:
    name: str
    place: str | None  # None if it matches none
    outline: str
    middle: tuple[int, int]
    rings: Sequence[np.ndarray] = field(default=(), compare=False)  # in the outline's units


@dataclass(frozen=True)
class Boundaries:
    shapes: list[Shape]
    width: int
    height: int


def _rings(geometry: Any) -> Iterator[np.ndarray]:
    kind = geometry["type"] if geometry else None
    for part in geometry["geometries"] if kind == "GeometryCollection" else ():
        yield from _rings(part)
    if kind in ("Polygon", "MultiPolygon"):
        for polygon in [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]:
            for ring in filter(None, polygon):
                points = np.array([position[:2] for position in ring], float)
                if points.shape[1:] != (2,) or not (np.abs(points) < 1e9).all():
                    raise ValueError("a position is not two finite numbers")
                yield points


def _text(value: str | int) -> str:
    """JSON can spell half of a character (a lone surrogate), which no file can hold. It becomes the usual � mark."""
    return str(value).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _features(content: bytes, where: str) -> list[tuple[dict[str, str], list[np.ndarray]]]:
    """Each area's properties, as text, and its rings."""
    try:
        given = json.loads(content)
        features = [
            (
                {
                    _text(key): _text(x)
                    for key, x in (feature.get("properties") or {}).items()
                    if isinstance(x, str | int)
                },
                list(_rings(feature["geometry"])),
            )
            for feature in ([given] if given["type"] == "Feature" else given["features"])
        ]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise UserError(f"{where}: is not GeoJSON ({cause}). Export the boundaries again, as GeoJSON.") from error
    if not (areas := [(names, rings) for names, rings in features if rings]):
        raise UserError(f"{where}: holds no polygons. Give a file of boundaries, not of points or lines.")
    return areas


def _flattened(points: np.ndarray) -> np.ndarray:
    """With north up. Degrees are drawn true at the middle latitude; other numbers are taken as already projected."""
    x, y = points.T
    if np.abs(x).max() <= 360 and np.abs(y).max() <= 90:
        x = x % 360 if np.ptp(x % 360) < np.ptp(x) - 180 else x  # across the date line
        x = x * np.cos(np.radians((y.min() + y.max()) / 2))
    flat = np.column_stack([x - x.min(), y.max() - y])
    return np.rint(flat * SIZE / (flat.max() or 1)).astype(int)


def _outline(ring: np.ndarray) -> str:
    ring = ring[np.append(True, np.diff(ring // SMALLEST_STEP, axis=0).any(axis=1))]
    steps = " ".join(f"{x} {y}" for x, y in np.diff(ring, axis=0))
    return f"M{ring[0, 0]} {ring[0, 1]}{steps and 'l'}{steps}z"


def _middle(ring: np.ndarray) -> tuple[float, tuple[int, int]]:
    """The ring's area, and its centroid."""
    following = np.roll(ring, -1, axis=0)
    crossed = ring[:, 0] * following[:, 1] - following[:, 0] * ring[:, 1]
    area = crossed.sum() / 2
    x, y = (ring + following).T @ crossed / (6 * area) if area else ring[0]
    return abs(area), (round(x), round(y))


def read_boundaries(content: bytes, places: Sequence[str], name_key: str | None, where: str) -> Boundaries:
    """Without `name_key`, the names are in whichever property matches the most places."""
    features = _features(content, where)
    by_key = {place_key(place): place for place in places if place_key(place)} | {place: place for place in places}

    def place_of(name: str) -> str | None:
        return by_key.get(name) or by_key.get(place_key(name))

    def matches(key: str) -> tuple[int, int]:
        names = {properties.get(key, "") for properties, _ in features}
        return len(set(map(place_of, names)) - {None}), sum(any(map(str.isalpha, name)) for name in names)

    keys = list(dict.fromkeys(key for properties, _ in features for key in properties))
    if name_key and name_key not in keys:
        raise UserError(f"{where}: its shapes have no property {name_key!r}. {suggest(name_key, keys)}")
    name_key = name_key or max(keys, key=matches, default="")
    every_ring = [ring for _, rings in features for ring in rings]
    points = _flattened(np.vstack(every_ring))
    flat = iter(np.split(points, np.cumsum([len(ring) for ring in every_ring])[:-1]))
    shapes = []
    for properties, rings in features:
        name, drawn = properties.get(name_key, ""), [next(flat) for _ in rings]
        shapes.append(Shape(name, place_of(name), "".join(map(_outline, drawn)), max(map(_middle, drawn))[1], drawn))
    return Boundaries(shapes, *(max(int(side), 1) for side in points.max(axis=0)))
