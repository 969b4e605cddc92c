"""What a board sends: the wire protocol of shared_specs/wire.md, captures, and the monitor."""
