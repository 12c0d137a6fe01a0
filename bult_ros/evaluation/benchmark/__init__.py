"""Time and memory of a slot."""
