"""The solver for models that are too large for algebra: kernels that loop over strata."""
