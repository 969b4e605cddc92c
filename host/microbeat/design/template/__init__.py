"""The self-taught template matcher and what serves it. Frozen: stored plans need it."""
