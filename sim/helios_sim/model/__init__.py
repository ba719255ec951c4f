"""The cycle-exact model of the gateware."""
