"""The stages around a core: the queue, the conversion of measurements, AXI and the registers."""
