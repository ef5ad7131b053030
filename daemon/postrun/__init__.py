"""Post-run work, done in another process from jobs that outlast a restart."""
