"""From wear signals to remaining lives."""
