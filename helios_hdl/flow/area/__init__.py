"""What a chip holds, and what a decoder needs, estimated with no tool."""
