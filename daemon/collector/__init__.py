"""The central archive: it takes the runs of any number of controllers from the broker."""
