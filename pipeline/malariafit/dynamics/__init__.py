"""The compiled solver and R0, both derived from a model's flows."""
