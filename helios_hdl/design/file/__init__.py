"""The design file, which names a graph's source and a decoder's options in TOML."""
