"""Positions, propagation, fading and files."""
