"""`vcell compare`: any policies, on the same channels."""
