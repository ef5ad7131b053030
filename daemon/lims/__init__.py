"""Worklists from a LIMS, and results for it."""
