"""Breaths, from a slow signal or from how they modulate a pulse."""
