"""A model whose parameters can be changed for some ages alone."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from malariafit.base.errors import UserError
from malariafit.models.declaration import Model, Parameter
from malariafit.models.graph import Graph

AGE = "age"  # the index of strata whose values are the years of age at which bands start
Ages = tuple[float, float]  # from the first, up to the second


def has_ages(model: Model) -> bool:
    return AGE in model.strata and model.strata[AGE].values is not None


def shares_within(model: Model, ages: Ages) -> np.ndarray:
    """The share of each of the model's bands that lies within these ages. The oldest counts as one year wide."""
    starts = np.array(model.strata[AGE].values)
    ends = np.append(starts[1:], starts[-1] + 1)
    return np.maximum(np.minimum(ends, ages[1]) - np.maximum(starts, ages[0]), 0) / (ends - starts)


def _share_formula(ages: Ages) -> str:
    """The same, as a model's expression."""
    end = f"(next({AGE}, {AGE}) + (1 - next(1, {AGE})) * ({AGE} + 1))"
    return f"max(0, min({end}, {ages[1]!r}) - max({AGE}, {ages[0]!r})) / ({end} - {AGE})"


def shift_name(parameter: str, span: int) -> str:
    """The parameter that is added to another, within one of the spans of `with_shifts`."""
    return f"{parameter}__shift_{span}"


def with_shifts(model: Model, parameters: Collection[str], spans: Sequence[Ages]) -> Model:
    """The model with a shift of each of these parameters in each span of ages. The shifts are 0; the states stay."""
    if not parameters:
        return model
    named = re.compile(rf"\b({'|'.join(map(re.escape, parameters))})\b")

    def by_age(text: str) -> str:
        return named.sub(r"\1__by_age", text)

    shifts: dict[str, Parameter] = {}
    define = {name: by_age(text) for name, text in model.define.items()}
    for name in parameters:
        terms = [f"{shift_name(name, index)} * ({_share_formula(ages)})" for index, ages in enumerate(spans)]
        define[f"{name}__by_age"] = " + ".join([name, *terms])
        shifts |= {shift_name(name, index): Parameter(value=0) for index in range(len(spans))}
    flows = {name: flow.model_copy(update={"rate": by_age(flow.rate)}) for name, flow in model.flows.items()}
    observables = {name: x.model_copy(update={"value": by_age(x.value)}) for name, x in model.observables.items()}
    shifted = model.model_copy(
        update={"parameters": model.parameters | shifts, "define": define, "flows": flows, "observables": observables}
    )
    try:
        Graph(shifted)
    except UserError as error:
        raise UserError(
            f"ages: {' or '.join(parameters)} acts on the mosquitoes or on the whole place, so it cannot be changed "
            "for some ages alone. Leave `ages` out."
        ) from error
    return shifted
