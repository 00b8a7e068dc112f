"""Places that learn from each other, after each has been fitted alone. docs/places.md has the model."""
