"""Runs a simulator beside another process, for the demo and the latency benchmark."""
