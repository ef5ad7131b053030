"""Runs from the files that other instruments leave in a folder."""
