"""Sealing runs, and checking that a store holds what was put into it."""
