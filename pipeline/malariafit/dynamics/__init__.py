"""A model tied to a place: its start, its course and its R0."""
