-- A row for each sequence that a worklist became. It outlives the sequence, so that a file which
-- still lies in the folder is not injected again.
CREATE TABLE lims_imports (
    sequence_id TEXT PRIMARY KEY,
    digest TEXT NOT NULL,
    file TEXT NOT NULL,
    time TEXT NOT NULL
);
CREATE INDEX lims_imports_by_digest ON lims_imports (digest);

CREATE TABLE lims_folders (
    folder TEXT PRIMARY KEY,
    since TEXT NOT NULL
);

CREATE TABLE lims_files (
    folder TEXT NOT NULL REFERENCES lims_folders (folder),
    name TEXT NOT NULL,
    signature TEXT NOT NULL,
    PRIMARY KEY (folder, name)
);
