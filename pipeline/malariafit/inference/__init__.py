"""Priors, likelihood, least squares and sampling."""
