"""The reports of `compare`: what they say, their tables and figures, and their pages."""
