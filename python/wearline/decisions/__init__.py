"""When to stop machines, and where to improve a line."""
