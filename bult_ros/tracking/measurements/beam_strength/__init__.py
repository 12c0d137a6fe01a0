"""The direction in which each surface sees the robot, from the strength of its dithered beams."""
