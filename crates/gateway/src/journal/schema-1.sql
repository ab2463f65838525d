-- Times are milliseconds since 1970.
CREATE TABLE entries (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time INTEGER NOT NULL,
    kind TEXT NOT NULL,
    incident TEXT,
    unit TEXT,
    other TEXT,
    code INTEGER,
    text TEXT NOT NULL
) STRICT;
CREATE INDEX entries_by_time ON entries (time);
CREATE INDEX entries_by_kind ON entries (kind, time);
CREATE INDEX entries_by_incident ON entries (incident, time);
CREATE INDEX entries_by_unit ON entries (unit, time);
CREATE INDEX entries_by_other ON entries (other, time) WHERE other IS NOT NULL;

-- A transmission's frames, in the storage format of RFC 4867 5.
CREATE TABLE recordings (
    entry INTEGER PRIMARY KEY REFERENCES entries ON DELETE CASCADE,
    speech BLOB NOT NULL
) STRICT;

-- The alerts and call-backs that are open, as JSON.
CREATE TABLE open (
    incident TEXT PRIMARY KEY,
    since INTEGER NOT NULL,
    state TEXT NOT NULL
) STRICT;

-- What `muster user` has set, by sign-in name in lower case. A password is kept as digest hashes.
CREATE TABLE passwords (
    user TEXT PRIMARY KEY,
    md5 TEXT,
    sha256 TEXT,
    disabled INTEGER NOT NULL
) STRICT;

-- Further credentials, as digest hashes. An unattended position's has a name, and one that an
-- identity provider's word has earned has an end.
CREATE TABLE positions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT UNIQUE COLLATE NOCASE,
    user TEXT NOT NULL,
    md5 TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    issued INTEGER NOT NULL,
    expires INTEGER
) STRICT;

-- The dispatchers of the roster that the gateway last ran with.
CREATE TABLE dispatchers (
    user TEXT PRIMARY KEY,
    realm TEXT NOT NULL
) STRICT;
