"""How an analysis's stored inputs and results differ between two runs."""

import math
from collections.abc import Iterator
from typing import Any

from malariafit.base.terminal import aligned
from malariafit.inference.inputs import Inputs

STANDARD_ERRORS = 3.0
COMPARED = {"median": "median", "q025": "lower end", "q975": "upper end"}
KNOTS_MOVED = "The numbered knots stand at other dates, so compare R0 by year."
Content = dict[str, Any]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_text(item)}" for key, item in value.items() if key != "source") + "}"
    if isinstance(value, float):
        return f"{value:,.10g}"
    return "none" if value is None else str(value)


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict) and old.get("prior") == new.get("prior"):
        for key in dict.fromkeys([*old, *new]):
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
    elif old != new:
        yield f"{path}: {_text(old)} -> {_text(new)}"


def _data(inputs: Inputs) -> Content:
    """By a label such as `2012 cases`. A survey's also has its test and its months."""
    found = {f"{year} population": people for year, people in zip(inputs.years, inputs.population, strict=True)}
    for row in inputs.observations:
        details = [f"({row.test})" if row.test else "", ":".join(row.months or ())]
        found[" ".join(filter(None, [str(row.year), row.measure, *details]))] = row.value
    return found


def _knots_moved(old: Inputs, new: Inputs) -> bool:
    """Whether a knot of the same number stands at another date, as when knots are spread over more years."""
    for walk in ("r0", "reporting"):
        before, after = (x.years[0] + getattr(x.analysis, walk).times(len(x.years)) for x in (old, new))
        if any(not math.isclose(first, second) for first, second in zip(before, after, strict=False)):
            return True
    return False


def input_changes(old: Inputs, new: Inputs) -> dict[str, list[str]]:
    """Lines under their headings."""
    before, after = (inputs.model_dump(mode="json", exclude_defaults=True) for inputs in (old, new))
    same_model = old.model.name == new.model.name
    return {
        "Data": sorted(_differences(_data(old), _data(new), "")),
        "Priors and settings": list(_differences(before["analysis"], after["analysis"], "")),
        "Model": list(_differences(before["model"], after["model"], "")) if same_model else [],
        "Knots": [KNOTS_MOVED] if _knots_moved(old, new) else [],
    }


def _interval(found: Content | None) -> str:
    return f"{found['median']:.4g} ({found['q025']:.4g} to {found['q975']:.4g})" if found else "-"


def _verdict(old: Content | None, new: Content | None) -> tuple[str, str]:
    """The shift of the median with its error, and which of the three quantiles moved by more than chance."""
    if not old:
        return "", "new"
    if not new:
        return "", "no longer estimated"
    if all(old[key] == new[key] for key in COMPARED):
        return "", "identical"
    errors = {key: [found["monte_carlo_error"][key] for found in (old, new)] for key in COMPARED}
    shift = f"{new['median'] - old['median']:+.2g}"
    if any(None in pair for pair in errors.values()):
        return shift, "Monte Carlo error unknown"
    joint_error = {key: math.hypot(*pair) for key, pair in errors.items()}
    moved = [name for key, name in COMPARED.items() if abs(new[key] - old[key]) > STANDARD_ERRORS * joint_error[key]]
    shift = f"{shift} ± {joint_error['median']:.1g}"
    if not moved:
        return shift, "within Monte Carlo error"
    return shift, "moved" if len(moved) == len(COMPARED) else f"moved: {', '.join(moved)}"


def result_changes(old: Content, new: Content) -> list[str]:
    """A table, from two versions of summary.json. Empty if no estimate differs."""
    rows = [("", "before (95% interval)", "now", "shift of the median", "")]
    for section, prefix in (("r0", "R0 "), ("parameters", "")):
        names = list(dict.fromkeys([*old[section], *new[section]]))
        for name in sorted(names) if prefix else names:
            before, after = old[section].get(name), new[section].get(name)
            rows.append((prefix + name, _interval(before), _interval(after), *_verdict(before, after)))
    if all(row[-1] == "identical" for row in rows[1:]):
        return []
    lines = aligned(rows)
    for when, summary in (("earlier", old), ("current", new)):
        if not summary["diagnostics"]["converged"]:
            lines.append(f"The {when} fit has NOT converged, so its Monte Carlo error is not to be trusted.")
    return lines
