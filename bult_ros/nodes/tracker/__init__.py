"""The node bult_tracker."""
