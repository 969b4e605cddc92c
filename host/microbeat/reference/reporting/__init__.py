"""The steps that turn marks into events."""
