"""Estimate malaria transmission from routine case counts."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from malariafit.base.errors import UserError
    from malariafit.models.loading import load_model
    from malariafit.stability.implications import analyse
    from malariafit.stability.simulation import simulate
    from malariafit.study.api.allocating import allocate
    from malariafit.study.api.forecasting import forecast
    from malariafit.study.api.predicting import predict
    from malariafit.study.api.results import results
    from malariafit.study.api.single_fit import fit

__version__ = "0.4.0"
__all__ = ["UserError", "allocate", "analyse", "fit", "forecast", "load_model", "predict", "results", "simulate"]

_HOMES = {
    "UserError": "base.errors",
    "allocate": "study.api.allocating",
    "analyse": "stability.implications",
    "fit": "study.api.single_fit",
    "forecast": "study.api.forecasting",
    "predict": "study.api.predicting",
    "results": "study.api.results",
    "load_model": "models.loading",
    "simulate": "stability.simulation",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without the numerical libraries."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
