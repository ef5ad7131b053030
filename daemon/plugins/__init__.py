"""Third parties' drivers, each in a process of its own behind a proxy."""
