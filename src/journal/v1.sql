-- Version 1 of the journal. It has shipped: add a migration instead of changing it.

PRAGMA application_id = 0x45455743; -- "EEWC"

-- 'memory' (JSON), and 'created' and 'last_test' (microseconds since 1970).
-- It comes first so that it is the likeliest table to survive in a truncated file.
CREATE TABLE state (
    key   TEXT PRIMARY KEY,
    value ANY NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE entry (
    id        INTEGER PRIMARY KEY, -- the order of recording, whatever the clock did
    at_us     INTEGER NOT NULL,    -- microseconds since 1970
    kind      TEXT NOT NULL,
    mode      TEXT NOT NULL,
    routine   INTEGER NOT NULL,
    event_ids TEXT NOT NULL,       -- JSON array
    ja        TEXT NOT NULL,
    en        TEXT NOT NULL,
    data      TEXT NOT NULL,       -- JSON object
    class     TEXT AS (CASE WHEN routine THEN 'routine' ELSE kind END),
    bytes     INTEGER AS (length(CAST(event_ids || ja || en || data AS BLOB)))
) STRICT;
CREATE INDEX entry_by_kind ON entry (kind, mode, routine);
CREATE INDEX entry_routine ON entry (id) WHERE routine;

CREATE TABLE raw (
    entry_id INTEGER PRIMARY KEY,
    routine  INTEGER NOT NULL,
    length   INTEGER NOT NULL, -- as received, before any cut
    gzip     BLOB NOT NULL
) STRICT;
CREATE INDEX raw_by_worth ON raw (routine DESC, entry_id);

-- The triggers keep the remaining tables.

CREATE TABLE quake (
    event_id TEXT NOT NULL,
    entry_id INTEGER NOT NULL,
    PRIMARY KEY (event_id, entry_id)
) STRICT, WITHOUT ROWID;

-- The times within each run of 1,024 IDs. It turns dates into IDs even if the clock has jumped.
CREATE TABLE block (
    first_id    INTEGER PRIMARY KEY,
    earliest_us INTEGER NOT NULL,
    latest_us   INTEGER NOT NULL
) STRICT;

-- Totals for each entry class, and for 'raw', so that retention never has to count.
CREATE TABLE tally (
    class TEXT PRIMARY KEY,
    count INTEGER NOT NULL,
    bytes INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TRIGGER entry_added AFTER INSERT ON entry BEGIN
    INSERT INTO quake SELECT DISTINCT value, new.id FROM json_each(new.event_ids);
    INSERT INTO block VALUES (new.id / 1024 * 1024, new.at_us, new.at_us)
        ON CONFLICT DO UPDATE
        SET earliest_us = min(earliest_us, new.at_us), latest_us = max(latest_us, new.at_us);
    INSERT INTO tally VALUES (new.class, 1, new.bytes)
        ON CONFLICT DO UPDATE SET count = count + 1, bytes = bytes + new.bytes;
END;

CREATE TRIGGER entry_removed AFTER DELETE ON entry BEGIN
    DELETE FROM quake
        WHERE event_id IN (SELECT value FROM json_each(old.event_ids)) AND entry_id = old.id;
    DELETE FROM raw WHERE entry_id = old.id;
    UPDATE tally SET count = count - 1, bytes = bytes - old.bytes WHERE class = old.class;
END;

CREATE TRIGGER raw_added AFTER INSERT ON raw BEGIN
    INSERT INTO tally VALUES ('raw', 1, length(new.gzip))
        ON CONFLICT DO UPDATE SET count = count + 1, bytes = bytes + length(new.gzip);
END;

CREATE TRIGGER raw_removed AFTER DELETE ON raw BEGIN
    UPDATE tally SET count = count - 1, bytes = bytes - length(old.gzip) WHERE class = 'raw';
END;
