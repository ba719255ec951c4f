"""What travels on a decoder's ports: the fields of each payload, and the detector on each bit of a beat."""
