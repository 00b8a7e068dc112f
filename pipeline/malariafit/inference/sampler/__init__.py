"""The MCMC sampler, and how its convergence is judged."""
