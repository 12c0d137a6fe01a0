"""A simulated robot and channel, which know nothing of the tracker."""
