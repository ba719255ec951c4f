"""The model of the solver. It numbers sites and slots as the plane does, and reads weights lazily.

`loads` is its load port, `visits` its array, and `scheduler`, `picker`, `controller` and `confidence` follow
the blocks of those names. The incremental rules add `incremental` for their controller, `pausing` and
`jumps`.
"""
