"""Units of time."""

YEAR = 365.25  # days
