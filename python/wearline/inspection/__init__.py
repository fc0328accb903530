"""Showing how a file is read."""
