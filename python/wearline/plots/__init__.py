"""Pictures of results, a module per topic."""
