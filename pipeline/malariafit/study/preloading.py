"""Loading once, before workers are forked, what each would otherwise load for itself. That takes seconds."""

import gc
import importlib

from malariafit.study.job import Job

IMPORTED_LATE = ("lmfit", "arviz_stats.base")  # by the stages


def preload(jobs: list[Job]) -> None:
    for job in jobs:
        job.module()
    if any(job.analysis for job in jobs):
        for name in IMPORTED_LATE:
            importlib.import_module(name)
        _first_uses()
    gc.freeze()  # so that neither the workers nor this process's exit look through it all


def _first_uses() -> None:
    """xarray and numba put off much of their loading until then."""
    import xarray
    from numba.core.registry import cpu_target

    xarray.Dataset({"value": ("row", [0.0])}).to_netcdf(engine="h5netcdf")
    cpu_target.target_context.refresh()
