"""An earlier name, until its users have moved to `Place`."""

from malariafit.dynamics.place import Place as StratifiedPlace

__all__ = ["StratifiedPlace"]
