"""What a reviewer asks of a fit: what the data decided, whether the model suits them, and whether it is sound."""
