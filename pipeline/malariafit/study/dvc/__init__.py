"""What DVC knows of a study: its dvc.yaml, its lock, and what git ignores."""
