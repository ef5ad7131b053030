"""Qualifying an installation on data whose answers are known."""
