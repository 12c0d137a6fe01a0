"""The differences of the paths' lengths, from their carrier phases in one coded burst."""
