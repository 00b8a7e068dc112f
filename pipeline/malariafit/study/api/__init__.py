"""The Python functions that fit a place, read its results and predict from them."""
