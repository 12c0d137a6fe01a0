"""The paper's Section VI."""
