"""The Pan-Tompkins detector, for an ECG or a pulse."""
