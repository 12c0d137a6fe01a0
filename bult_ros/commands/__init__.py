"""One module for each subcommand of `bult`."""
