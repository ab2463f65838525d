-- The ends of the latest alerts, as JSON, for desks that were away.
CREATE TABLE alert_ends (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    state TEXT NOT NULL
) STRICT;

-- The alerts that an entry of a call answers, where they are not the entry's own incident.
CREATE TABLE answers (
    entry INTEGER NOT NULL REFERENCES entries ON DELETE CASCADE,
    incident TEXT NOT NULL,
    PRIMARY KEY (entry, incident)
) STRICT, WITHOUT ROWID;
CREATE INDEX answers_by_incident ON answers (incident);

-- The named parts of each user's desk, by MCPTT ID. Each is JSON that only the console reads.
CREATE TABLE desks (
    user TEXT NOT NULL,
    part TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (user, part)
) STRICT;
