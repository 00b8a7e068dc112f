"""Figures, and text for the terminal and the manual."""
