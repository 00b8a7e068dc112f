"""How an analysis's stored inputs and results differ between two runs."""

import math
from collections.abc import Iterator
from typing import Any

from malariafit.base.terminal import aligned
from malariafit.inference.inputs import Inputs
from malariafit.tables.observations import Observation

STANDARD_ERRORS = 3.0
COMPARED = {"median": "median", "q025": "lower end", "q975": "upper end"}
KNOTS_MOVED = "The numbered knots stand at other dates, so compare R0 by year."
HEADINGS: tuple[str, ...] = ("", "before (95% interval)", "now", "shift of the median", "")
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


def label_of(row: Observation) -> str:
    """Such as `2012 cases`. A survey's also has its test and its months."""
    details = [f"({row.test})" if row.test else "", ":".join(row.months or ())]
    return " ".join(filter(None, [str(row.year), row.measure, *details]))


def data_of(inputs: Inputs) -> Content:
    """Every figure that the fit used, by its label."""
    figures = {f"{year} population": people for year, people in zip(inputs.years, inputs.population, strict=True)}
    figures |= {f"{year} {name}": value for name, course in inputs.courses.items() for year, value in course.items()}
    return figures | {label_of(row): row.value for row in inputs.observations}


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
    figures, later = data_of(old), data_of(new)
    same_model = old.model.name == new.model.name
    return {
        "Revised data": sorted(_differences(figures, {key: x for key, x in later.items() if key in figures}, "")),
        "New data": sorted(_differences({}, {key: x for key, x in later.items() if key not in figures}, "")),
        "Priors and settings": list(_differences(before["analysis"], after["analysis"], "")),
        "Model": list(_differences(before["model"], after["model"], "")) if same_model else [],
        "Knots": [KNOTS_MOVED] if _knots_moved(old, new) else [],
    }


def _interval(estimate: Content | None) -> str:
    return "{median:.4g} ({q025:.4g} to {q975:.4g})".format(**estimate) if estimate else "-"


def _verdict(old: Content | None, new: Content | None) -> tuple[str, str]:
    """The shift of the median with its error, and which of the three quantiles moved by more than chance."""
    if not old:
        return "", "new"
    if not new:
        return "", "no longer estimated"
    if all(old[key] == new[key] for key in COMPARED):
        return "", "identical"
    errors = {key: [estimate["monte_carlo_error"][key] for estimate in (old, new)] for key in COMPARED}
    shift = f"{new['median'] - old['median']:+.2g}"
    if any(None in pair for pair in errors.values()):
        return shift, "Monte Carlo error unknown"
    joint_error = {key: math.hypot(*pair) for key, pair in errors.items()}
    moved = [name for key, name in COMPARED.items() if abs(new[key] - old[key]) > STANDARD_ERRORS * joint_error[key]]
    shift = f"{shift} ± {joint_error['median']:.1g}"
    if not moved:
        return shift, "within Monte Carlo error"
    return shift, "moved" if len(moved) == len(COMPARED) else f"moved: {', '.join(moved)}"


def batch_changes(old: Content, new: Content) -> dict[str, list[str]]:
    """Lines under their headings, from two versions of batch.json. A change of settings is given once."""
    sections: dict[str, list[str]] = {}
    rows = [HEADINGS]
    for place in sorted({*old["places"], *new["places"]}):
        before, after = old["places"].get(place), new["places"].get(place)
        if before and after:
            inputs = (_inputs_of(each, digest) for each, digest in ((before, old), (after, new)))
            for title, lines in input_changes(*inputs).items():
                told = [f"{place}: {line}" for line in lines] if title.endswith("data") else lines
                sections[title] = list(dict.fromkeys([*sections.get(title, ()), *told]))
        earlier, later = ((each or {}).get("r0", {}) for each in (before, after))
        year = max(earlier.keys() & later.keys() or later or earlier)
        estimates = earlier.get(year), later.get(year)
        rows.append((f"{place}, R0 {year}", *map(_interval, estimates), *_verdict(*estimates)))
    moved = [row for row in rows[1:] if row[-1] != "identical"]
    return sections | {"Results": aligned([rows[0], *moved]) if moved else []}


def _inputs_of(place: Content, digest: Content) -> Inputs:
    return Inputs.model_validate(place["inputs"] | {"format": 2, "model": digest["model"]})


def result_changes(old: Content, new: Content) -> list[str]:
    """A table, from two versions of summary.json. Empty if no estimate differs."""
    rows = [HEADINGS]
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
