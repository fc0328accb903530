"""Reading and writing files. This is the only subpackage that knows their formats."""
