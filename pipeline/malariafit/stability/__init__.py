"""What any model file implies: R0, equilibria, stability, bifurcation and trajectories."""
