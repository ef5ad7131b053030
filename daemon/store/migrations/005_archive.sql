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
CREATE TABLE store_clock (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    elapsed_s DOUBLE PRECISION NOT NULL,
    unix_s DOUBLE PRECISION NOT NULL
);
CREATE TABLE run_ages (
    run_id TEXT PRIMARY KEY,
    since_s DOUBLE PRECISION NOT NULL
);
CREATE INDEX run_ages_by_age ON run_ages (since_s);
