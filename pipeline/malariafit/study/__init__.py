"""A study: its stages, their records, and the ways to run them."""
