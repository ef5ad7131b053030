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
-- The entries that came with a run from other stores' trails. They are no part of this one's chain.
CREATE TABLE restored_audit (
    run_id TEXT NOT NULL REFERENCES runs (id),
    place INTEGER NOT NULL,
    id BIGINT NOT NULL,
    time TEXT NOT NULL,
    actor TEXT NOT NULL,
    door TEXT NOT NULL,
    origin TEXT,
    action TEXT NOT NULL,
    subject TEXT NOT NULL,
    old TEXT,
    new TEXT,
    reason TEXT,
    previous TEXT NOT NULL,
    hash TEXT NOT NULL,
    PRIMARY KEY (run_id, place)
);
CREATE TABLE store_clock (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    elapsed_s DOUBLE PRECISION NOT NULL,
    unix_s DOUBLE PRECISION NOT NULL
);
-- A run gets its row as it ends or is restored, and its time at the clock's next step.
CREATE TABLE run_ages (
    run_id TEXT PRIMARY KEY,
    since_s DOUBLE PRECISION
);
CREATE INDEX run_ages_by_age ON run_ages (since_s);
CREATE INDEX deleted_runs_in_order ON deleted_runs (seq);
