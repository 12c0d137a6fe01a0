"""The paper's angle module: from snapshots to a message on the directions from which the paths arrive."""
