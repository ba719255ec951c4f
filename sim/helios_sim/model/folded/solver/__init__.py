"""The model of the solver. It numbers sites and slots as the plane does, and reads weights lazily.

`loads` is its load port, and `visits` and `modes` are its array. `scheduler`, `picker`, `controller` and
`confidence` follow the blocks of those names. The incremental rules add `incremental` for their controller,
`pausing`, `jumps`, `speculation` and `suspension`.
"""
