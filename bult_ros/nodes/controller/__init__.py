"""The node bult_controller."""
