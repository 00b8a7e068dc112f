"""A file's bytes as sheets of text cells."""
