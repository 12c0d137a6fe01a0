"""What rviz shows: markers of the site, of a robot and of its paths, and a view that fits the site."""
