"""The paper's angle module: from snapshots to a message on the paths' directions, with their gains and the noise."""
