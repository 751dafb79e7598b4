"""The power stage and the scorer."""
