"""Message decoding and time alignment, shared by the node and the replay, with no ROS import."""
