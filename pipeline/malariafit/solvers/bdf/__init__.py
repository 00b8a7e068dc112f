"""The implicit integrator, whose compiled loops run over a model's strata."""
