-- Lists are JSON. A user is never deleted, so that no name is ever given to someone else.
CREATE TABLE roles (
    name TEXT PRIMARY KEY,
    permissions TEXT NOT NULL,
    revision INTEGER NOT NULL,
    changed TEXT,
    changed_by TEXT
);
INSERT INTO roles (name, permissions, revision) VALUES
    ('viewer', '["view"]', 1),
    ('operator', '["control","sequence","view"]', 1),
    ('analyst', '["control","reprocess","sequence","sign","view"]', 1),
    ('reviewer', '["approve","audit","review","view"]', 1),
    ('administrator', '["administer","archive","audit","delete","view"]', 1);
CREATE TABLE users (
    name TEXT PRIMARY KEY,
    full_name TEXT NOT NULL,
    roles TEXT NOT NULL,
    disabled INTEGER NOT NULL,
    revision INTEGER NOT NULL,
    changed TEXT NOT NULL,
    changed_by TEXT NOT NULL,
    failures INTEGER NOT NULL DEFAULT 0,
    locked TEXT
);
CREATE TABLE passwords (
    user_name TEXT NOT NULL REFERENCES users,
    number INTEGER NOT NULL,
    hash TEXT NOT NULL,
    created TEXT NOT NULL,
    is_temporary INTEGER NOT NULL,
    PRIMARY KEY (user_name, number)
);
-- A session is a token with no label.
CREATE TABLE tokens (
    id TEXT PRIMARY KEY,
    hash TEXT NOT NULL UNIQUE,
    user_name TEXT NOT NULL REFERENCES users,
    label TEXT,
    permissions TEXT,
    created TEXT NOT NULL,
    expires TEXT,
    last_used TEXT NOT NULL,
    revoked TEXT
);
CREATE TABLE refusals (
    action TEXT PRIMARY KEY,
    hour TEXT NOT NULL,
    count INTEGER NOT NULL
);
