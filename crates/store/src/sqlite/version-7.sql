CREATE TABLE checkpoints (
    session INTEGER NOT NULL,
    at INTEGER NOT NULL,
    state BLOB NOT NULL,
    UNIQUE (session, at)
) STRICT;

-- The curve comes before the state, so that reading it passes over none of the state's pages.
CREATE TABLE archives (
    session INTEGER PRIMARY KEY,
    floor INTEGER NOT NULL,
    curve BLOB NOT NULL,
    state BLOB NOT NULL
) STRICT;

ALTER TABLE census ADD COLUMN upgrade_progress TEXT;
