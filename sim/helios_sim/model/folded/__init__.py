"""The cycle-exact model of the folded core.

Each module follows one block of the gateware: `stream` the ring, `windows` the controller, `loads` the
loader, `scheduler` the scheduler, `picker` the picker of tiles, and `visits` the array. The incremental core
shares the last three.
Its own are `incremental` for its timing, `batches` for its controller, `pausing` for the further rules of its
PE, and `jumps`.
"""
