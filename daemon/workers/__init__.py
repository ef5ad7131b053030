"""Other processes for work that could hold up acquisition, run out of memory or crash."""
