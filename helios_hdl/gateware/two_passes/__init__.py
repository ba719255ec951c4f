"""Two passes that stream: a first pass, as a stage in front of an incremental core."""
