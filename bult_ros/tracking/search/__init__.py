"""A pose from nothing."""
