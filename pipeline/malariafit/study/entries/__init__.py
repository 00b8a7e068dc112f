"""Making a study, and adding data and entries to it."""
