"""The kinds of error that the state holds. Each file declares its own blocks, and how they fade."""
