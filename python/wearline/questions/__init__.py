"""The questions that can be asked of a plant, each registered once for the command line, sweeps and the report."""
