"""The speckle paper's smoothing and pulse detector."""
