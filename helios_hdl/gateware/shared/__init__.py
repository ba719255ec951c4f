"""What both cores are built from: the PEs' rules, an edge's growth, the control tree, and small logic."""
