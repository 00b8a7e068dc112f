"""Model files: their parser, and their flows as equations."""
