"""Moved to surveys.py."""

from malariafit.inference.surveys import SURVEYED

__all__ = ["SURVEYED"]
