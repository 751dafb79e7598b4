"""Running one job over many seeds: where it runs, how it is stored, and how it resumes."""
