-- The audit trail tells of every change to a run, so it is read once, up to this entry.
CREATE TABLE spool_cursor (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    audit_id BIGINT NOT NULL
);
CREATE TABLE spool (
    run_id TEXT PRIMARY KEY,
    seq BIGINT NOT NULL,
    refusal TEXT
);
CREATE INDEX spool_in_order ON spool (refusal, seq);
