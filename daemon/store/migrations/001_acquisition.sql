-- `controller` is '' for this store's own revisions. One that came with a run from another store
-- (methods.adopt) names its controller and keeps its number, which even two stores of one
-- controller may have given to different texts.
CREATE TABLE methods (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    controller TEXT NOT NULL DEFAULT '',
    name TEXT NOT NULL,
    revision INTEGER NOT NULL,
    digest TEXT NOT NULL,
    path TEXT NOT NULL,
    text TEXT NOT NULL,
    created TEXT NOT NULL,
    UNIQUE (name, revision, digest, created, controller)
);
CREATE TABLE runs (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    controller TEXT NOT NULL,
    instrument TEXT NOT NULL,
    number INTEGER NOT NULL,
    state TEXT NOT NULL,
    trigger TEXT NOT NULL,
    method_id INTEGER NOT NULL REFERENCES methods,
    started TEXT NOT NULL,
    sample TEXT,
    sequence TEXT,
    ended TEXT,
    duration_s REAL
);
CREATE INDEX runs_by_instrument ON runs (instrument, seq);
CREATE INDEX runs_by_sequence ON runs (json_extract(sequence, '$.id'));
CREATE INDEX runs_open ON runs (seq) WHERE state = 'running';
CREATE INDEX runs_by_controller ON runs (controller, seq);
CREATE INDEX runs_by_start ON runs (started, seq);
CREATE INDEX runs_by_instrument_and_start ON runs (instrument, started, seq);
CREATE INDEX runs_by_origin ON runs (controller, instrument, started, seq);
-- These two leave out the usual value, for which any other index is the better choice.
CREATE INDEX runs_by_state ON runs (state, seq) WHERE state != 'complete';
CREATE INDEX runs_by_type ON runs (json_extract(sample, '$.type'), seq)
WHERE json_extract(sample, '$.type') != 'sample';
CREATE TABLE run_numbers (
    instrument TEXT PRIMARY KEY,
    last INTEGER NOT NULL
);
CREATE TABLE tracks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    run_id TEXT REFERENCES runs (id),
    instrument TEXT NOT NULL,
    device TEXT NOT NULL,
    identity TEXT NOT NULL,
    rate_hz REAL NOT NULL,
    channels TEXT NOT NULL,
    timeline TEXT,
    zero_s REAL
);
CREATE INDEX tracks_by_timeline ON tracks (timeline, zero_s);
CREATE INDEX tracks_by_run ON tracks (run_id);
CREATE TABLE blocks (
    id INTEGER PRIMARY KEY,
    track_id INTEGER NOT NULL REFERENCES tracks,
    last_s REAL NOT NULL,
    times BLOB NOT NULL,
    readings BLOB NOT NULL
);
CREATE UNIQUE INDEX blocks_by_track ON blocks (track_id, last_s);
CREATE TABLE buffer_blocks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    track_id INTEGER NOT NULL REFERENCES tracks,
    last_s REAL NOT NULL,
    received_unix_s REAL NOT NULL,
    bytes_so_far INTEGER NOT NULL,
    times BLOB NOT NULL,
    readings BLOB NOT NULL
);
CREATE INDEX buffer_blocks_by_track ON buffer_blocks (track_id, last_s);
CREATE TABLE gaps (
    id INTEGER PRIMARY KEY,
    track_id INTEGER NOT NULL REFERENCES tracks ON DELETE CASCADE,
    channel TEXT,
    start_s REAL NOT NULL,
    end_s REAL NOT NULL,
    cause TEXT NOT NULL
);
CREATE INDEX gaps_by_track ON gaps (track_id, start_s);
CREATE TABLE logbook (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time TEXT NOT NULL,
    instrument TEXT,
    run_id TEXT REFERENCES runs (id),
    level TEXT NOT NULL,
    kind TEXT NOT NULL,
    message TEXT NOT NULL,
    details TEXT NOT NULL
);
CREATE INDEX logbook_by_run ON logbook (run_id);
CREATE TABLE jobs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    instrument TEXT NOT NULL,
    subject TEXT NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE calibrations (
    instrument TEXT NOT NULL,
    method TEXT NOT NULL,
    revision INTEGER NOT NULL,
    digest TEXT NOT NULL,
    basis TEXT NOT NULL,
    created TEXT NOT NULL,
    document TEXT NOT NULL,
    PRIMARY KEY (instrument, method, revision)
);
CREATE TABLE calibrations_in_force (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    instrument TEXT NOT NULL,
    method TEXT NOT NULL,
    revision INTEGER NOT NULL,
    after_seq INTEGER NOT NULL
);
CREATE INDEX calibrations_by_run ON calibrations_in_force (instrument, method, after_seq);
CREATE TABLE results (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    run_id TEXT NOT NULL REFERENCES runs (id),
    revision INTEGER NOT NULL,
    method_id INTEGER NOT NULL REFERENCES methods,
    manual_events TEXT NOT NULL,
    author TEXT,
    reason TEXT,
    created TEXT NOT NULL,
    document TEXT NOT NULL,
    UNIQUE (run_id, revision)
);
CREATE TABLE imports (
    id INTEGER PRIMARY KEY,
    instrument TEXT NOT NULL,
    name BLOB NOT NULL,
    signature TEXT NOT NULL,
    digest TEXT NOT NULL,
    run_id TEXT
);
CREATE INDEX imports_by_name ON imports (instrument, name);
CREATE INDEX imports_by_digest ON imports (instrument, digest);
CREATE TABLE switches (
    instrument TEXT PRIMARY KEY,
    is_on INTEGER NOT NULL,
    held INTEGER NOT NULL,
    fault TEXT
);
CREATE TABLE sequences (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    instrument TEXT NOT NULL,
    name TEXT NOT NULL,
    on_error TEXT NOT NULL,
    shutdown_method_id INTEGER REFERENCES methods,
    created TEXT NOT NULL,
    state TEXT NOT NULL,
    note TEXT
);
CREATE INDEX sequences_by_state ON sequences (state);
CREATE TABLE sequence_items (
    sequence_id TEXT NOT NULL REFERENCES sequences (id),
    number INTEGER NOT NULL,
    revision INTEGER NOT NULL,
    priority INTEGER NOT NULL,
    replicate INTEGER NOT NULL,
    replicates INTEGER NOT NULL,
    repeat_of INTEGER,
    sample TEXT NOT NULL,
    method_id INTEGER NOT NULL REFERENCES methods,
    state TEXT NOT NULL,
    run_id TEXT,
    note TEXT,
    PRIMARY KEY (sequence_id, number)
);
CREATE TABLE outbox (
    seq INTEGER PRIMARY KEY AUTOINCREMENT,
    token TEXT NOT NULL,
    topic TEXT NOT NULL,
    payload TEXT NOT NULL
);
