-- The views are a migration, shared with SQLite. These serve the time ranges asked of them.
CREATE INDEX IF NOT EXISTS runs_by_time ON runs (utc_time(started));
CREATE INDEX IF NOT EXISTS logbook_by_time ON logbook (utc_time(time));
