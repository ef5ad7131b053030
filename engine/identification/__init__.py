"""Naming peaks."""
