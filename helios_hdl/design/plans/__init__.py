"""The plan of each core: every size and table that its gateware, its model and its manifest need."""
