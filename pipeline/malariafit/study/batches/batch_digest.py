"""batch.json: what `summary` and `diff` need of a batch. It is kept in git, as the places' own files are not."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from malariafit.base.files import json_bytes
from malariafit.study.job import FORMAT

if TYPE_CHECKING:
    from malariafit.report.page.result import Result
    from malariafit.report.page.together import Together

DIGEST, RANKING = "batch.json", "places.csv"
PLACES, POOLED = "places", "pooled"  # the folder of the places, and that of a place's pooled results within its own
COMPARED = ("q025", "median", "q975", "monte_carlo_error")


def _of_place(result: "Result") -> dict[str, Any]:
    """A place's inputs without the model, which all the places share, and its R0 in the last two years."""
    inputs, r0 = result.inputs.model_dump(mode="json", exclude_defaults=True), result.summary.r0
    return {
        "inputs": {key: value for key, value in inputs.items() if key != "model"},
        "r0": {year: {key: r0[year][key] for key in COMPARED} for year in sorted(r0)[-2:]},
    }


def digest_bytes(results: Mapping[str, "Result"], together: "Together") -> bytes:
    """The content of batch.json, from each place's result."""
    models = [result.inputs.model.model_dump(mode="json", exclude_defaults=True) for result in results.values()]
    return json_bytes(
        {
            "format": FORMAT,
            "remarks": [together.basis, together.assumptions],
            "cautions": together.cautions,
            "model": models[0] if models else None,
            "places": {place: _of_place(result) for place, result in sorted(results.items())},
        }
    )
