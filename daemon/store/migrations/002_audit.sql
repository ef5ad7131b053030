CREATE TABLE audit (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time TEXT NOT NULL,
    actor TEXT NOT NULL,
    door TEXT NOT NULL,
    origin TEXT,
    action TEXT NOT NULL,
    subject TEXT NOT NULL,
    run_id TEXT,
    old TEXT,
    new TEXT,
    reason TEXT,
    previous TEXT NOT NULL,
    hash TEXT NOT NULL
);
CREATE INDEX audit_by_run ON audit (run_id, action);
CREATE INDEX audit_by_action ON audit (action, subject);
-- A seal holds no row id. A copy of a run keeps it if tracks, gaps and logbook keep their order.
-- After inserting a copy, call contents.record_restored, which accounts for it in this trail.
CREATE TABLE seals (
    run_id TEXT PRIMARY KEY REFERENCES runs (id),
    digest TEXT NOT NULL,
    parts TEXT NOT NULL,
    created TEXT NOT NULL
);
-- A run's rows can be deleted only after the trail has an entry 'run_deleted' with its run_id.
CREATE VIEW logged_deletions AS
SELECT run_id FROM audit AS deletion WHERE action = 'run_deleted' AND NOT EXISTS (
    SELECT 1 FROM audit
    WHERE run_id = deletion.run_id AND action = 'run_restored' AND id > deletion.id
);
CREATE TRIGGER audit_are_final BEFORE UPDATE ON audit
BEGIN SELECT RAISE(ABORT, 'audit: rows are only ever added'); END;
CREATE TRIGGER audit_stay BEFORE DELETE ON audit
BEGIN SELECT RAISE(ABORT, 'audit: rows are only ever added'); END;
CREATE TRIGGER methods_are_final BEFORE UPDATE ON methods
BEGIN SELECT RAISE(ABORT, 'methods: rows are only ever added'); END;
CREATE TRIGGER methods_stay BEFORE DELETE ON methods
BEGIN SELECT RAISE(ABORT, 'methods: rows are only ever added'); END;
CREATE TRIGGER calibrations_are_final BEFORE UPDATE ON calibrations
BEGIN SELECT RAISE(ABORT, 'calibrations: rows are only ever added'); END;
CREATE TRIGGER calibrations_stay BEFORE DELETE ON calibrations
BEGIN SELECT RAISE(ABORT, 'calibrations: rows are only ever added'); END;
CREATE TRIGGER runs_are_final BEFORE UPDATE OF
    id, controller, instrument, number, state, trigger, method_id, started, sample, sequence,
    ended, duration_s ON runs
WHEN OLD.state != 'running'
BEGIN SELECT RAISE(ABORT, 'runs: a run that has ended is final'); END;
CREATE TRIGGER runs_stay BEFORE DELETE ON runs
WHEN NOT EXISTS (SELECT 1 FROM logged_deletions WHERE run_id = OLD.id)
BEGIN SELECT RAISE(ABORT, 'runs: a deletion must be logged first'); END;
CREATE TRIGGER tracks_are_final BEFORE UPDATE ON tracks
BEGIN SELECT RAISE(ABORT, 'tracks: rows are only ever added'); END;
CREATE TRIGGER tracks_stay BEFORE DELETE ON tracks
WHEN OLD.run_id IS NOT NULL AND NOT EXISTS (SELECT 1 FROM logged_deletions WHERE run_id = OLD.run_id)
BEGIN SELECT RAISE(ABORT, 'tracks: rows go only with the logged deletion of their run'); END;
CREATE TRIGGER blocks_are_final BEFORE UPDATE ON blocks
BEGIN SELECT RAISE(ABORT, 'blocks: rows are only ever added'); END;
CREATE TRIGGER blocks_stay BEFORE DELETE ON blocks
WHEN EXISTS (
    SELECT 1 FROM tracks WHERE id = OLD.track_id AND run_id IS NOT NULL
    AND NOT EXISTS (SELECT 1 FROM logged_deletions WHERE run_id = tracks.run_id)
)
BEGIN SELECT RAISE(ABORT, 'blocks: rows go only with the logged deletion of their run'); END;
CREATE TRIGGER logbook_are_final BEFORE UPDATE ON logbook
BEGIN SELECT RAISE(ABORT, 'logbook: rows are only ever added'); END;
CREATE TRIGGER logbook_stay BEFORE DELETE ON logbook
WHEN NOT EXISTS (SELECT 1 FROM logged_deletions WHERE run_id = OLD.run_id)
BEGIN SELECT RAISE(ABORT, 'logbook: rows go only with the logged deletion of their run'); END;
CREATE TRIGGER results_are_final BEFORE UPDATE ON results
BEGIN SELECT RAISE(ABORT, 'results: rows are only ever added'); END;
CREATE TRIGGER results_stay BEFORE DELETE ON results
WHEN NOT EXISTS (SELECT 1 FROM logged_deletions WHERE run_id = OLD.run_id)
BEGIN SELECT RAISE(ABORT, 'results: rows go only with the logged deletion of their run'); END;
CREATE TRIGGER seals_are_final BEFORE UPDATE ON seals
BEGIN SELECT RAISE(ABORT, 'seals: rows are only ever added'); END;
CREATE TRIGGER seals_stay BEFORE DELETE ON seals
WHEN NOT EXISTS (SELECT 1 FROM logged_deletions WHERE run_id = OLD.run_id)
BEGIN SELECT RAISE(ABORT, 'seals: rows go only with the logged deletion of their run'); END;
CREATE TRIGGER gaps_are_final BEFORE UPDATE ON gaps
WHEN EXISTS (SELECT 1 FROM tracks JOIN seals USING (run_id) WHERE id = OLD.track_id)
BEGIN SELECT RAISE(ABORT, 'gaps: the run is sealed'); END;
CREATE TRIGGER gaps_stay BEFORE DELETE ON gaps
WHEN EXISTS (
    SELECT 1 FROM tracks WHERE id = OLD.track_id AND run_id IS NOT NULL
    AND NOT EXISTS (SELECT 1 FROM logged_deletions WHERE run_id = tracks.run_id)
)
BEGIN SELECT RAISE(ABORT, 'gaps: rows go only with the logged deletion of their run'); END;
