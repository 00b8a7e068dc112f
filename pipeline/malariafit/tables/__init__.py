"""A place's yearly counts and populations."""
