"""From a design to files and figures: Verilog with its headers, the bundle, synthesis and routing."""
