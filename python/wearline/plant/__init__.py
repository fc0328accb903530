"""The description of a plant, checked."""
