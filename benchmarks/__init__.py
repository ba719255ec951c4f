"""The measurements behind the docs. Each module is a make target."""
