"""What a fit's draws say: estimates, densities, trends and predictions."""
