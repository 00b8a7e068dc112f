"""How an analysis's stored inputs and results differ between two runs."""

import math
from collections.abc import Iterator
from typing import Any

from malariafit.base.terminal import aligned
from malariafit.inference.inputs import Inputs

STANDARD_ERRORS = 3.0
COMPARED = {"median": "median", "q025": "lower end", "q975": "upper end"}
Stored = dict[str, Any]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_text(item)}" for key, item in value.items() if key != "source") + "}"
    return "none" if value is None else f"{value:,.10g}" if isinstance(value, float) else str(value)


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict) and old.get("prior") == new.get("prior"):
        for key in dict.fromkeys([*old, *new]):
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
    elif old != new:
        yield f"{path}: {_text(old)} -> {_text(new)}"


def _data(inputs: Inputs) -> Stored:
    """By a label such as `2012 cases`. A survey's also has its test and its months."""
    found = {f"{year} population": people for year, people in zip(inputs.years, inputs.population, strict=True)}
    for row in inputs.observations:
        details = [f"({row.test})" if row.test else "", ":".join(row.months or ())]
        found[" ".join(filter(None, [str(row.year), row.measure, *details]))] = row.value
    return found


def input_changes(old: Inputs, new: Inputs) -> dict[str, list[str]]:
    """Lines under their headings."""
    before, after = (inputs.model_dump(mode="json", exclude_defaults=True) for inputs in (old, new))
    same_model = old.model.name == new.model.name
    return {
        "Data": sorted(_differences(_data(old), _data(new), "")),
        "Priors and settings": list(_differences(before["analysis"], after["analysis"], "")),
        "Model": list(_differences(before["model"], after["model"], "")) if same_model else [],
    }


def _interval(found: Stored | None) -> str:
    return f"{found['median']:.4g} ({found['q025']:.4g} to {found['q975']:.4g})" if found else "-"


def _verdict(old: Stored, new: Stored) -> tuple[str, str]:
    """The shift of the median with its error, and which of the three quantiles moved by more than chance."""
    if all(old[key] == new[key] for key in COMPARED):
        return "", "identical"
    errors = {key: [found["monte_carlo_error"][key] for found in (old, new)] for key in COMPARED}
    shift = f"{new['median'] - old['median']:+.2g}"
    if any(None in pair for pair in errors.values()):
        return shift, "Monte Carlo error unknown"
    moved = [
        name for key, name in COMPARED.items() if abs(new[key] - old[key]) > STANDARD_ERRORS * math.hypot(*errors[key])
    ]
    verdict = f"moved: {', '.join(moved)}" if moved else "within Monte Carlo error"
    verdict = "moved" if len(moved) == len(COMPARED) else verdict
    return f"{shift} ± {math.hypot(*errors['median']):.1g}", verdict


def result_changes(old: Stored, new: Stored) -> list[str]:
    """A table, from two versions of summary.json. Empty if no estimate differs."""
    rows = [("", "before (95% interval)", "now", "shift of the median", "")]
    for section, prefix in (("r0", "R0 "), ("parameters", "")):
        names = list(dict.fromkeys([*old[section], *new[section]]))
        for name in sorted(names) if prefix else names:
            before, after = old[section].get(name), new[section].get(name)
            outcome = _verdict(before, after) if before and after else ("", "new" if after else "no longer estimated")
            rows.append((prefix + name, _interval(before), _interval(after), *outcome))
    if all(row[-1] == "identical" for row in rows[1:]):
        return []
    lines = aligned(rows)
    if list(old["r0"]) != list(new["r0"]):
        lines.append("The years differ, so the numbered knots stand at other dates. Compare R0 by year.")
    for when, summary in (("earlier", old), ("current", new)):
        if not summary["diagnostics"]["converged"]:
            lines.append(f"The {when} fit has NOT converged, so its Monte Carlo error is not to be trusted.")
    return lines
