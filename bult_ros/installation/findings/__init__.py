"""What is wrong with the installation. Each file tests for one kind of mistake, and `inspector` runs them."""
