"""Where mains hum shows in a sampled signal."""

MAINS_HZ = (50, 60)


def folded_hz(true_hz: float, rate_hz: float) -> float:
    return abs(true_hz - rate_hz * round(true_hz / rate_hz))
