"""The node bult_sim."""
