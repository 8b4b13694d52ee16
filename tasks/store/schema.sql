-- The warehouse, format 1. Times are in UTC. Nothing here is named after a user's file, header or id.

CREATE TABLE format (version INTEGER NOT NULL);
CREATE SEQUENCE ids;

-- Each distinct table is stored once, however many nights bring it.
CREATE TABLE input_tables (
    table_id BIGINT NOT NULL,
    digest VARCHAR NOT NULL,
    headers VARCHAR[] NOT NULL,
    row_count BIGINT NOT NULL
);
CREATE TABLE input_rows (table_id BIGINT NOT NULL, "row" BIGINT, cells VARCHAR[]);

-- Each distinct input of a dataset and date. `config` and `findings` are JSON.
CREATE TABLE ingests (
    ingest_id BIGINT NOT NULL,
    dataset VARCHAR NOT NULL,
    date DATE NOT NULL,
    input_hash VARCHAR NOT NULL,
    digest VARCHAR NOT NULL,
    kind VARCHAR,
    config VARCHAR NOT NULL,
    findings VARCHAR NOT NULL,
    ingested_at TIMESTAMP NOT NULL
);
CREATE TABLE ingest_tables (
    ingest_id BIGINT NOT NULL,
    name VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    details VARCHAR NOT NULL,
    table_id BIGINT NOT NULL
);

CREATE VIEW inputs AS
SELECT dataset, date, input_hash, ingest_id, name AS "table", file, headers, "row", cells
FROM ingests JOIN ingest_tables USING (ingest_id) JOIN input_tables USING (table_id) JOIN input_rows USING (table_id);

CREATE VIEW input_cells AS
SELECT * EXCLUDE (headers, cells), unnest(headers) AS "column", unnest(cells) AS value FROM inputs;

-- A row for each folder under results/. `flags` are the settings given beside allot.toml, as JSON.
-- `asked_at` is when the run was last asked for: its start, or that of a later run which it answered.
-- `publication` counts up as runs enter the dashboard's index, and is null until then.
CREATE TABLE runs (
    run_id VARCHAR NOT NULL,
    dataset VARCHAR NOT NULL,
    date DATE NOT NULL,
    kind VARCHAR,
    objective VARCHAR,
    status VARCHAR NOT NULL,
    tasks BIGINT,
    assigned BIGINT,
    unassigned BIGINT,
    worst DOUBLE,
    total DOUBLE,
    cost DOUBLE,
    makespan DOUBLE,
    lateness DOUBLE,
    seconds DOUBLE,
    started_at TIMESTAMP NOT NULL,
    settings VARCHAR NOT NULL,
    input_hash VARCHAR,
    previous_run_id VARCHAR,
    version VARCHAR,
    ingest_id BIGINT,
    flags VARCHAR,
    asked_at TIMESTAMP NOT NULL,
    publication BIGINT
);

CREATE VIEW current_runs AS
SELECT * FROM runs WHERE status <> 'invalid'
QUALIFY row_number() OVER (PARTITION BY dataset, date ORDER BY asked_at DESC, run_id DESC) = 1;
