"""The names that generated kernels give their own inputs and tallies. No model file can hold them, so none clash."""

GROWTH, SCALE_GROWTH, INCIDENCE = "@growth", "@scale_growth", "@incidence"
FORWARD, RUNNING_COST = "@forward", "@running_cost"
tally_name, fitted_name, adjoint_name = "@flow {}".format, "@fitted {}".format, "@adjoint {}".format
slope_name, gain_name = "@slope {}".format, "@gain {}".format
