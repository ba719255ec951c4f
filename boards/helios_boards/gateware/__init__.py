"""The board top level and its parts."""
