"""The bound over a site's area."""
