"""Results as text, JSON, frames and pictures."""
