"""Seasons, forecasts and alerts, from monthly counts alone."""
