CREATE TABLE signatures (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    run_id TEXT NOT NULL REFERENCES runs (id),
    revision INTEGER NOT NULL,
    result_digest TEXT NOT NULL,
    level INTEGER NOT NULL,
    signer TEXT NOT NULL,
    full_name TEXT NOT NULL,
    meaning TEXT NOT NULL,
    rejects INTEGER NOT NULL,
    completes INTEGER NOT NULL,
    comment TEXT,
    time TEXT NOT NULL,
    UNIQUE (run_id, revision, level)
);
