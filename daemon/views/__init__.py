"""Stored and live data, shaped for looking at."""
