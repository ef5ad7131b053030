"""Runs that leave the store and come back: archives, deletion, retention, backup and damage."""
