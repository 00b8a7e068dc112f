"""How the state of a hidden walk is laid out, for the walk and for its compiled filter."""

LEVEL, SLOPE, LEVEL_VARIANCE, COVARIANCE, SLOPE_VARIANCE = range(5)  # the last axis of a state
TINY = 1e-300
