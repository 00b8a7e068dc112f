"""Estimate malaria transmission from routine case counts."""

__version__ = "0.1.0"
