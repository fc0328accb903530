"""What a serial line makes."""
