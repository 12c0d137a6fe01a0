"""Closed-loop runs, baselines, metrics, experiments and plots."""
