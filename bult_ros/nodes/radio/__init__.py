"""bult_radio."""
