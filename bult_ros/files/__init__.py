"""Readers and writers of the site, calibration, trajectory and YAML files."""
