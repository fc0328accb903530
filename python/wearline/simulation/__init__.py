"""Simulating: one place builds a run, and the rest gather replications of it."""
