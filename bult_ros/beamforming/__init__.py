"""Beam designs for the base station and the surfaces."""
