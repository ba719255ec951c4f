"""From a design to files and reports: Verilog, the manifest, synthesis and routing."""
