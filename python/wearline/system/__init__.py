"""A plant made ready to run: its machines with their speeds and lives, the orders to them, and its prices."""
