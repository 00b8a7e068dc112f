"""Joining an analysis, its model and its tables into the inputs of a fit."""
