"""Every figure, drawn from stored results."""
