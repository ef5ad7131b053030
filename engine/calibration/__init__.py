"""Calibration curves, and their updating by standards."""
