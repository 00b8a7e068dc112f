"""Observed series, and their likelihoods."""
