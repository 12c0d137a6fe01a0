"""Bayesian localization and tracking with reconfigurable intelligent surfaces."""
