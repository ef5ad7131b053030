CREATE TABLE archived (
    run_id TEXT NOT NULL,
    version TEXT NOT NULL,
    kind TEXT NOT NULL,
    place TEXT NOT NULL,
    time TEXT NOT NULL,
    PRIMARY KEY (run_id, kind, place)
);
CREATE TABLE deleted_runs (
    run_id TEXT PRIMARY KEY,
    seq BIGINT NOT NULL
);
CREATE TABLE restored_history (
    run_id TEXT NOT NULL REFERENCES runs (id),
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    position INTEGER NOT NULL,
    document TEXT NOT NULL,
    PRIMARY KEY (run_id, kind, key)
);
