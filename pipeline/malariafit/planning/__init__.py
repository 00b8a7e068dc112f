"""Packages of interventions for many places, their costs, and the best plan for a budget."""
