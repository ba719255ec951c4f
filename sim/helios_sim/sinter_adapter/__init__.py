"""Helios in sinter: `decoder.py` decodes a task, and `designs.py` names the decoders that are offered."""
