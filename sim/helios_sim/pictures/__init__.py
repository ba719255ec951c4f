"""Pictures of a graph, and of a shot being decoded."""
