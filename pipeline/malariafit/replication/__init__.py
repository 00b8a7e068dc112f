"""The figures and claims of the five papers, each computed again by the general machinery."""
