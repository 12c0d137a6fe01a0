"""From what a caller hands over to the snapshots of one slot."""
