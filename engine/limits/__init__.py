"""Limits and the verdict."""
