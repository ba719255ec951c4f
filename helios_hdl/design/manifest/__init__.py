"""The manifest, which describes a generated decoder in JSON: making it, and reading it back."""
