"""Seasons, forecasts and alerts, from one place's monthly counts alone."""
