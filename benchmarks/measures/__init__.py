"""The kinds of measurement. Each is a `Case`, whose fields are its inputs."""
