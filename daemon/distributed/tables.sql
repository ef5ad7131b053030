-- Procrastinate hands the jobs out. What was asked, and what became of it, is kept here.
CREATE TABLE reprocessing_batches (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    created TEXT NOT NULL,
    request TEXT NOT NULL
);
-- A job's state becomes 'done' in the transaction that stores its revision, and only once.
CREATE TABLE reprocessing_jobs (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    batch BIGINT NOT NULL REFERENCES reprocessing_batches,
    run_id TEXT COLLATE "C" NOT NULL,
    family TEXT NOT NULL,
    is_standard BIGINT NOT NULL,
    seen_revision BIGINT NOT NULL,
    state TEXT NOT NULL DEFAULT 'waiting',
    attempts BIGINT NOT NULL DEFAULT 0,
    worker TEXT,
    revision BIGINT,
    error TEXT,
    measured TEXT
);
CREATE INDEX reprocessing_jobs_by_family ON reprocessing_jobs (batch, family, state);
CREATE UNIQUE INDEX reprocessing_jobs_open ON reprocessing_jobs (run_id)
WHERE state IN ('waiting', 'measured');
