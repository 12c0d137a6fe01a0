"""The antennas' gains from nothing: with every phase unknown, and no pose to begin from."""
