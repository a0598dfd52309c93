"""The store's tables, and the way from each version to the next."""

import sqlite3

from edge_mlu.store.chains import seal

APPLICATION_ID = int.from_bytes(b"eMLU")
LOG_ENTRIES_KEPT = 100_000  # at the least, however old
MOST_LOG_ENTRIES = 2_000_000  # however young: about 400 MB

_LOG_COLUMNS = """
    id INTEGER PRIMARY KEY,
    time REAL NOT NULL,
    owner TEXT NOT NULL,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    message TEXT NOT NULL,
    old_value TEXT,
    new_value TEXT
"""

_VERSION_1 = f"""
PRAGMA application_id = {APPLICATION_ID};

CREATE TABLE state (name TEXT PRIMARY KEY, data BLOB NOT NULL);

CREATE TABLE records (
    meter TEXT NOT NULL,
    period TEXT NOT NULL,
    number INTEGER NOT NULL,
    start_time REAL NOT NULL,
    end_time REAL NOT NULL,
    contract_day TEXT NOT NULL,
    duration REAL NOT NULL,
    flow_time REAL NOT NULL,
    gap_time REAL NOT NULL,
    mass REAL,
    mass_uncertainty REAL,
    mass_traditional REAL,
    mass_traditional_uncertainty REAL,
    mass_difference REAL,
    standard_volume REAL,
    mass_total REAL,
    dp REAL,
    pressure REAL,
    temperature REAL,
    density REAL,
    alarms INTEGER NOT NULL,
    PRIMARY KEY (meter, period, number)
) WITHOUT ROWID;
CREATE TRIGGER records_stand BEFORE UPDATE ON records
BEGIN SELECT RAISE(ABORT, 'a record is never changed'); END;

CREATE TABLE trend (
    meter TEXT NOT NULL,
    time INTEGER NOT NULL,
    flow REAL,
    flow_uncertainty REAL,
    flow_traditional REAL,
    flow_traditional_uncertainty REAL,
    PRIMARY KEY (time, meter)
) WITHOUT ROWID;

CREATE TABLE alarms ({_LOG_COLUMNS});
CREATE TABLE events ({_LOG_COLUMNS});
CREATE TRIGGER events_stand BEFORE UPDATE ON events
BEGIN SELECT RAISE(ABORT, 'the event log is append-only'); END;
CREATE TRIGGER events_stay BEFORE DELETE ON events
WHEN old.id > (SELECT max(id) FROM events) - {LOG_ENTRIES_KEPT}
BEGIN SELECT RAISE(ABORT, 'the event log is append-only'); END;

CREATE TABLE requests (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    action TEXT NOT NULL,
    meter TEXT NOT NULL
);
"""

# Saved states hold more than version 1 would keep. Each is upgraded when its meter takes it up.
_VERSION_2 = f"""
ALTER TABLE records ADD standard_volume_uncertainty REAL;
ALTER TABLE records ADD energy REAL;
ALTER TABLE records ADD energy_uncertainty REAL;
ALTER TABLE records ADD mass_reverse REAL;
ALTER TABLE records ADD mass_reverse_uncertainty REAL;
ALTER TABLE records ADD measured_dp REAL;
ALTER TABLE records ADD measured_pressure REAL;
ALTER TABLE records ADD measured_temperature REAL;
ALTER TABLE records ADD mean_root_dp REAL;
ALTER TABLE records ADD mean_extension REAL;
ALTER TABLE records ADD integral_value REAL;
ALTER TABLE records ADD other_inputs TEXT;
ALTER TABLE records ADD checksum INTEGER;
ALTER TABLE records ADD chain TEXT;
ALTER TABLE alarms ADD checksum INTEGER;
ALTER TABLE alarms ADD chain TEXT;
ALTER TABLE events ADD checksum INTEGER;
ALTER TABLE events ADD chain TEXT;

CREATE TABLE incidents ({_LOG_COLUMNS}, checksum INTEGER, chain TEXT);
CREATE TRIGGER incidents_stand BEFORE UPDATE ON incidents
BEGIN SELECT RAISE(ABORT, 'a closed incident is never changed'); END;

CREATE TABLE chains (
    series TEXT PRIMARY KEY,
    first INTEGER NOT NULL,
    anchor TEXT NOT NULL,
    last INTEGER NOT NULL,
    chain TEXT NOT NULL
) WITHOUT ROWID;
"""

# Script n takes version n to n + 1. Add one at the end; never edit one that has shipped.
MIGRATIONS = [_VERSION_1, _VERSION_2]


def version_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def migrate(connection: sqlite3.Connection) -> None:
    """To the latest version, wholly or not at all."""
    version = version_of(connection)
    if scripts := MIGRATIONS[version:]:
        connection.executescript(f"BEGIN IMMEDIATE; {';'.join(scripts)}")
        if version == 1:
            seal(connection)
        connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
        connection.execute("COMMIT")
