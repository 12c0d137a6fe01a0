"""The paper's position module: the state, how it moves, and the directions that it predicts."""
