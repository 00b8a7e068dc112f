"""One warm process runs all the stages of a DVC run, which would otherwise each spend seconds on their imports.

The first stage's command forks it. Each command then hands it its arguments and its standard streams, over a local
socket, and waits for the exit status. The process ends when DVC does, or when a command that is waiting dies.
It needs Linux. Elsewhere, and wherever anything here fails, a command starts plainly.
"""
