"""The paper's Algorithm 1 as printed."""
