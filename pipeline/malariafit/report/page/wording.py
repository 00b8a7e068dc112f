"""Numbers as a reader sees them."""

from collections.abc import Mapping
from typing import Any

from malariafit.inference.sampler.diagnostics import INTERVAL

HALF_PERCENT = 0.005  # below it, a share is written as 0%


def number(value: Any, digits: int = 3) -> str:
    """A number to a few significant digits. Text, such as 'not within the horizon', stays as it is."""
    try:
        value = float(value)
    except (TypeError, ValueError):
        return "–" if value in (None, "") else str(value)
    if abs(value) >= 10 ** (digits - 1):
        return f"{significant(value, digits):,.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def rounded(value: float, digits: int = 2) -> str:
    """A count of people, as a rule to the two digits that a model can give."""
    value = significant(value, digits)
    return f"{value / 1e6:,g} million" if abs(value) >= 1e6 else f"{value:,g}"


def share(value: float) -> str:
    if 0 < value < 0.001:
        return "under 0.1%"
    return f"{value:z.1%}" if 0 < abs(value) < 0.0995 else f"{value:z.0%}"


def model_in_words(name: str) -> str:
    """A model's name for a sentence: `griffin` is "the Griffin model", and `seirs_sei` "the SEIRS SEI model"."""
    parts = (part.upper() if set(part) <= set("seir") else part.capitalize() for part in name.split("_"))
    return f"the {' '.join(parts)} model"


def percent(chance: Any) -> str:
    """Draws cannot show that a chance is exactly nothing or everything."""
    if chance > 0.99:
        return "over 99%"
    return "under 1%" if chance < 0.01 else f"{chance:.0%}"


STYLES = {"": number, "r0": "{:.2f}".format, "share": share, "people": rounded}


def ends(estimate: Mapping[str, Any], style: str = "") -> list[str]:
    """The 95% interval's lower end, the median and the upper end."""
    values = [estimate[key] for key in INTERVAL]
    return [STYLES[style](value) if isinstance(value, int | float) else number(value) for value in values]


def interval(estimate: Mapping[str, Any], style: str = "") -> str:
    """The median, with the 95% interval in brackets."""
    low, median, high = ends(estimate, style)
    if low == high:
        return median
    if high.endswith(" million"):
        low = low.removesuffix(" million")
    return f"{median} ({low} to {high})"


def change(fall: Mapping[str, float], down: str = "fewer", up: str = "more", same: str = "") -> str:
    """A share by which something falls, in words that need no minus sign. `same` stands for a median of 0%.

    A range that spans no change always runs from the fall to the rise. Any other starts at its smaller end.
    """
    least, median, most = (fall[key] for key in INTERVAL)
    if least == most == 0:
        return "no change"

    def size(value: float) -> str:
        """Only a fall has a ceiling, which draws cannot show it to reach."""
        return "over 99%" if 1 - HALF_PERCENT <= value <= 1 else f"{abs(value):.0%}"

    middle = f"{size(median)} {up if median < 0 else down}"
    if same and abs(median) < HALF_PERCENT:
        middle = same
    if least <= -HALF_PERCENT and most >= HALF_PERCENT:
        return f"{middle} ({size(most)} {down} to {size(least)} {up})"
    smaller, larger = map(size, sorted((least, most), key=abs))
    return middle if smaller == larger else f"{middle} ({smaller} to {larger})"


def change_by(ratio: Mapping[str, float], down: str = "fewer", up: str = "more") -> str:
    """The same, from the ratio of after to before."""
    fall = {"q025": 1 - ratio["q975"], "median": 1 - ratio["median"], "q975": 1 - ratio["q025"]}
    return change(fall, down, up, same="about the same")


def per_million(per_10000: float) -> str:
    return f"{100 * per_10000:,g}"


def out_of(count: int, total: int, noun: str) -> str:
    """Such as "2 of 5 trials", "both trials" or "the one trial"."""
    if count < total:
        return f"{count} of {total} {noun}s"
    return {1: f"the one {noun}", 2: f"both {noun}s"}.get(total, f"all {total} {noun}s")


def quoted(text: str) -> str:
    return f"“{text}”"


def words(name: str) -> str:
    return name.replace("_", " ")
