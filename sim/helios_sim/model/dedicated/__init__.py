"""The cycle-exact model of the dedicated array, for blocks and for a sliding window."""
