"""A virtual Pico on its stock firmware, with a signal wired to its ADC or to a sensor on I²C."""
