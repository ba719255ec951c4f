"""The units of which the dedicated array has thousands: its PEs, growth units and sides."""
