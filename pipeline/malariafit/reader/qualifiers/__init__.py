"""Titles, notes and totals that may show a series to be less than the whole measure."""
