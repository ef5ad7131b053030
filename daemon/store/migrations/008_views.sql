-- The views named chromd_* are public, and their columns are kept for good. Both databases take
-- this text: in PostgreSQL a column that ends in _at becomes a timestamp, and a cast to CLOB undoes
-- the store's escapes. Neither can read \u0000 out of JSON, so it is replaced.
CREATE VIEW newest_results AS
SELECT
    run_id, revision, method_id, author, reason, created,
    replace(replace(CAST(document AS CLOB), '\\', '\u005c'), '\u0000', '\ufffd') AS document,
    coalesce((
        SELECT CASE WHEN rejects = 1 THEN 'rejected' WHEN completes = 1 THEN 'approved'
            ELSE 'in_review' END
        FROM signatures WHERE run_id = results.run_id AND revision = results.revision
        ORDER BY level DESC LIMIT 1
    ), 'unsigned') AS review
FROM results
WHERE NOT EXISTS (
    SELECT 1 FROM results AS later
    WHERE later.run_id = results.run_id AND later.revision > results.revision
);
CREATE VIEW readable_runs AS
SELECT
    id AS run_id, controller, instrument, number, state, "trigger", duration_s,
    started AS started_at,
    ended AS ended_at,
    replace(replace(CAST(sample AS CLOB), '\\', '\u005c'), '\u0000', '\ufffd') AS sample,
    replace(replace(CAST(sequence AS CLOB), '\\', '\u005c'), '\u0000', '\ufffd') AS sequence
FROM runs;
-- A sample is stored without the keys that have their defaults.
CREATE VIEW described_runs AS
SELECT
    *,
    CASE WHEN sample IS NOT NULL THEN coalesce(json_extract(sample, '$.name'), '') END
        AS sample_name,
    CASE WHEN sample IS NOT NULL THEN coalesce(json_extract(sample, '$.type'), 'sample') END
        AS sample_type,
    json_extract(sample, '$.lims_id') AS lims_id
FROM readable_runs;
CREATE VIEW judged_runs AS
SELECT
    run_id, controller, instrument, started_at, revision, review, document,
    sample_name, sample_type, lims_id
FROM described_runs JOIN newest_results USING (run_id);

CREATE VIEW chromd_runs AS
SELECT
    run.run_id, run.controller, instrument, number, started_at, ended_at,
    duration_s / 60 AS duration_min,
    state,
    "trigger" AS started_by,
    sample_name, sample_type, lims_id,
    json_extract(sample, '$.vial') AS vial,
    json_extract(sequence, '$.id') AS sequence_id,
    json_extract(sequence, '$.name') AS sequence_name,
    CAST(json_extract(sequence, '$.injection') AS INTEGER) AS injection,
    CAST(json_extract(sequence, '$.replicate') AS INTEGER) AS replicate,
    (SELECT count(*) FROM seals WHERE run_id = run.run_id) AS sealed,
    result.revision,
    result.created AS processed_at,
    CAST(author AS CLOB) AS author,
    CAST(reason AS CLOB) AS reason,
    CAST(methods.name AS CLOB) AS method,
    methods.revision AS method_revision,
    CASE WHEN CAST(json_extract(document, '$.provisional') AS VARCHAR) IN ('1', 'true')
        THEN 1 ELSE 0 END AS provisional,
    json_extract(document, '$.verdict.status') AS verdict,
    coalesce(review, 'unsigned') AS review
FROM described_runs AS run
LEFT JOIN newest_results AS result ON result.run_id = run.run_id
LEFT JOIN methods ON methods.id = result.method_id;

-- json_tree reads one value once for all the rows, where json_extract would parse anew for each.
CREATE VIEW chromd_peaks AS
SELECT
    run_id, controller, instrument, started_at, sample_name, sample_type, lims_id, revision, review,
    signal_name.value AS signal,
    signal_unit.value AS signal_unit,
    peak.key + 1 AS peak,
    json_extract(peak.value, '$.compound') AS compound,
    json_extract(peak.value, '$.code') AS code,
    CAST(json_extract(peak.value, '$.rt_min') AS REAL) AS rt_min,
    CAST(json_extract(peak.value, '$.start_min') AS REAL) AS start_min,
    CAST(json_extract(peak.value, '$.end_min') AS REAL) AS end_min,
    CAST(json_extract(peak.value, '$.area') AS REAL) AS area,
    CAST(json_extract(peak.value, '$.area_percent') AS REAL) AS area_percent,
    CAST(json_extract(peak.value, '$.height') AS REAL) AS height,
    CAST(json_extract(peak.value, '$.width_50_min') AS REAL) AS width_50_min,
    CAST(json_extract(peak.value, '$.tailing') AS REAL) AS tailing,
    CAST(json_extract(peak.value, '$.plates_ep') AS REAL) AS plates_ep,
    CAST(json_extract(peak.value, '$.plates_usp') AS REAL) AS plates_usp,
    CAST(json_extract(peak.value, '$.resolution_ep') AS REAL) AS resolution_ep,
    CAST(json_extract(peak.value, '$.suitability.resolution_usp') AS REAL) AS resolution_usp,
    CAST(json_extract(peak.value, '$.amount') AS REAL) AS amount
FROM judged_runs
CROSS JOIN json_each(document, '$.signals') AS signal
CROSS JOIN json_tree(signal.value, '$.name') AS signal_name
CROSS JOIN json_tree(signal.value, '$.unit') AS signal_unit
CROSS JOIN json_each(signal.value, '$.peaks') AS peak;

CREATE VIEW chromd_compounds AS
SELECT
    run_id, controller, instrument, started_at, sample_name, sample_type, lims_id, revision, review,
    json_extract(compound.value, '$.name') AS compound,
    json_extract(compound.value, '$.kind') AS kind,
    json_extract(compound.value, '$.signal') AS signal,
    CASE WHEN CAST(json_extract(compound.value, '$.found') AS VARCHAR) IN ('1', 'true')
        THEN 1 ELSE 0 END AS found,
    CAST(json_extract(compound.value, '$.rt_min') AS REAL) AS rt_min,
    CAST(json_extract(compound.value, '$.area') AS REAL) AS area,
    CAST(json_extract(compound.value, '$.height') AS REAL) AS height,
    CAST(json_extract(compound.value, '$.amount') AS REAL) AS amount,
    json_extract(compound.value, '$.unit') AS unit,
    CAST(json_extract(compound.value, '$.amount_percent') AS REAL) AS amount_percent,
    CAST(json_extract(compound.value, '$.norm_percent') AS REAL) AS norm_percent,
    CAST(json_extract(compound.value, '$.recovery_percent') AS REAL) AS recovery_percent,
    json_extract(compound.value, '$.flags') AS flags,
    CASE WHEN CAST(provisional.value AS VARCHAR) IN ('1', 'true') THEN 1 ELSE 0 END AS provisional
FROM judged_runs
CROSS JOIN json_tree(document, '$.provisional') AS provisional
CROSS JOIN json_each(document, '$.compounds') AS compound;

CREATE VIEW chromd_limits AS
SELECT
    run_id, controller, instrument, started_at, sample_name, sample_type, lims_id, revision, review,
    json_extract(checked.value, '$.name') AS name,
    json_extract(checked.value, '$.subject') AS subject,
    json_extract(checked.value, '$.figure') AS figure,
    json_extract(checked.value, '$.status') AS status,
    CASE CAST(json_extract(checked.value, '$.value') AS VARCHAR)
        WHEN 'true' THEN 1 WHEN 'false' THEN 0
        ELSE CAST(json_extract(checked.value, '$.value') AS REAL) END AS value,
    json_extract(checked.value, '$.rounded') AS rounded,
    CAST(json_extract(checked.value, '$.lower') AS REAL) AS lower_limit,
    CAST(json_extract(checked.value, '$.upper') AS REAL) AS upper_limit,
    CAST(json_extract(checked.value, '$.warning_lower') AS REAL) AS lower_warning,
    CAST(json_extract(checked.value, '$.warning_upper') AS REAL) AS upper_warning,
    json_extract(checked.value, '$.action') AS action,
    json_extract(checked.value, '$.message') AS message,
    CASE WHEN CAST(json_extract(checked.value, '$.provisional') AS VARCHAR) IN ('1', 'true')
        THEN 1 ELSE 0 END AS provisional
FROM judged_runs
CROSS JOIN json_each(document, '$.verdict.checks') AS checked;

CREATE VIEW chromd_signatures AS
SELECT
    run_id, revision, level,
    time AS signed_at,
    signer,
    CAST(full_name AS CLOB) AS full_name,
    CAST(meaning AS CLOB) AS meaning,
    CAST(comment AS CLOB) AS comment,
    rejects, completes
FROM signatures;

CREATE VIEW chromd_gaps AS
SELECT
    run.run_id, controller, run.instrument, started_at, device, channel,
    start_s / 60 AS start_min,
    end_s / 60 AS end_min,
    end_s - start_s AS duration_s,
    CAST(cause AS CLOB) AS cause
FROM gaps
JOIN tracks ON tracks.id = gaps.track_id
JOIN described_runs AS run ON run.run_id = tracks.run_id;

CREATE VIEW chromd_logbook AS
SELECT
    logbook.id AS entry_id,
    time AS logged_at,
    controller, logbook.instrument, run_id, level, kind,
    CAST(message AS CLOB) AS message
FROM logbook LEFT JOIN runs ON runs.id = logbook.run_id;

CREATE VIEW chromd_controllers AS
SELECT
    controller,
    count(DISTINCT instrument) AS instruments,
    count(*) AS runs,
    min(started) AS first_run_at,
    max(started) AS last_run_at
FROM runs GROUP BY controller;
