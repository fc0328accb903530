"""Connectivity and quality across a network of machines."""
