"""Heartbeats in piezo and IMU signals: the tracker, and what checks and measures its beats."""
