"""From a map of a building to a site: its obstacles, its base station and its panels."""
