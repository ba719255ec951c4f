"""Amaranth components. They see a graph and design parameters, and nothing else."""
