"""Errors, files and settings: what every other part stands on."""
