"""The cycle-exact model of the folded core.

Each module follows one block of the gateware: `stream` the ring, `windows` the controller, `loads` the
loader, `scheduler` the scheduler, and `visits` the array.
"""
