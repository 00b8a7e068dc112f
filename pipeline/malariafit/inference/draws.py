"""posterior.nc: the draws in ArviZ's layout, with one chain for each ensemble."""

import io
import json
from functools import partial
from typing import Any

import numpy as np
import xarray

from malariafit.base.files import plain
from malariafit.base.parallel import Mapper
from malariafit.inference.posterior import Posterior
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.samples import Sample, without_repeats

FORMAT = 2  # 1 had a column of zeros in `log_likelihood` for each year with no observation
TOTAL = "log posterior"


def _densities(posterior: Posterior, scores: np.ndarray) -> dict[str, np.ndarray]:
    """Each series' pointwise log-likelihood by its name, and the `TOTAL`."""
    prediction = posterior.predict(scores)
    return posterior.pointwise(prediction) | {TOTAL: posterior.log_density(scores, prediction)}


def draws_tree(problem: Problem, sample: Sample, provenance: dict[str, Any], mapper: Mapper = map) -> xarray.DataTree:
    """The content of posterior.nc. A chain holds its walkers one after another, each in the order of its steps."""
    ensembles, walkers = sample.scores.shape[:2]
    scores = sample.flat
    posterior = problem.posterior(sample.diagnostics["stride"])
    if sample.diagnostics.get("single_precision"):
        posterior = posterior.quick  # the density that was sampled
    by_ensemble = list(mapper(partial(without_repeats, partial(_densities, posterior)), np.split(scores, ensembles)))
    densities = {name: np.concatenate([each[name] for each in by_ensemble]) for name in by_ensemble[0]}
    values, quantities, years = problem.prior.values(scores), problem.quantities_of(sample), problem.inputs.years
    r0 = np.column_stack([quantities[f"r0_{year}"] for year in years])

    def group(arrays: dict[str, np.ndarray], axis: str = "year", labels: Any = years) -> xarray.Dataset:
        shaped = {name: array.reshape(ensembles, -1, *array.shape[1:]) for name, array in arrays.items()}
        variables = {name: (("chain", "draw", axis)[: array.ndim], array) for name, array in shaped.items()}
        coordinates = {
            "chain": np.arange(ensembles),
            "draw": np.arange(len(scores) // ensembles),
            axis: labels,
        }
        dataset = xarray.Dataset(variables)
        return dataset.assign_coords({name: coordinates[str(name)] for name in dataset.dims})

    derived = {"r0": r0, "r0_squared": r0**2, problem.place.scale: problem.scale_by_year(values)}
    derived |= {problem.walk: problem.walk_by_year(values)}
    pointwise, observed = [], []
    for name, series in posterior.likelihoods.items():
        labels = problem.inputs.years_of(name)[series.present]
        axis = "year" if labels.tolist() == years else f"{name}_year"  # a year may have no survey, or several
        pointwise.append(group({name: densities[name]}, axis, labels))
        observed.append(xarray.Dataset({name: (axis, series.observed[series.present])}, {axis: labels}))
    tree = xarray.DataTree.from_dict(
        {
            "posterior": group({name: values[name] for name in problem.prior.names} | derived),
            "unconstrained_posterior": group({"score": scores}, "parameter", problem.prior.names),
            "sample_stats": group({"lp": densities[TOTAL]}),
            "log_likelihood": xarray.merge(pointwise),
            "observed_data": xarray.merge(observed),
        }
    )
    tree.attrs = {
        "format": FORMAT,
        "walkers": walkers,
        "diagnostics": json.dumps(plain(sample.diagnostics)),
        "provenance": json.dumps(provenance),
    }
    return tree


def tree_bytes(tree: xarray.DataTree) -> bytes:
    """The tree as a NetCDF file.

    Not for a Dask worker: its profiler keeps HDF5's handles open at random, which changes the file's layout.
    """
    return bytes(tree.to_netcdf(engine="h5netcdf"))


def sample_in(tree: xarray.DataTree) -> Sample:
    scores = tree["unconstrained_posterior"].to_dataset()["score"].to_numpy()
    shape = (len(scores), int(tree.attrs["walkers"]), -1, scores.shape[2])
    r0 = tree["posterior"].to_dataset()["r0"]
    known = {
        f"r0_{year}": draws.ravel() for year, draws in zip(r0["year"].values, r0.values.transpose(2, 0, 1), strict=True)
    }
    return Sample(scores.reshape(shape), json.loads(tree.attrs["diagnostics"]), known)


def read_draws(content: bytes) -> Sample:
    with xarray.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
        return sample_in(tree)
