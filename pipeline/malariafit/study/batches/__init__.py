"""Batches: many places, fitted apart and then pooled."""
