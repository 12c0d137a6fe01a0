"""The simulator as a lab's bench: serial panels on pseudo-terminals, and a radio's stream on a socket."""
