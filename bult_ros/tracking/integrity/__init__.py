"""Which paths, slots and tracks to trust."""
