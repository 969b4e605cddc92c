"""Outputs. The loop calls `event(record)`, `samples(block or None, frames)` and `flush(loop)`."""
