"""Scenario and training presets, as TOML files."""
