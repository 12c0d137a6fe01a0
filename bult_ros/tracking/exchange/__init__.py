"""The messages that the angle module and the position module pass in one slot."""
