"""An agency's structures, projects and targets, arranged for any budget."""
