"""Years and their parts: how they are written, and which days they hold."""
