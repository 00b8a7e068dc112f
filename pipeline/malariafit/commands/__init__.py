"""The commands. Each module lists its own in COMMANDS, and imports numerical libraries only when one runs."""
