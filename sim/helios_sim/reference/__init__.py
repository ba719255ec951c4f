"""Decoders that share no decoding code with the gateware or its model."""
