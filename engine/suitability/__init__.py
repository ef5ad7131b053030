"""System suitability: peak shape, noise and replicates."""
