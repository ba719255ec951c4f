"""Decoding graphs, and the ways to get one."""
