"""What stands between a core and its user: measurements, the queue, the weight table and AXI."""
