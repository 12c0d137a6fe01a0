"""From a radio's stream of samples to the slots of switched pilots. It needs no ROS."""
