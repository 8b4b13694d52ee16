-- From format 1 to format 2. A new warehouse is made as format 1, and goes through this too.

-- The allot.toml that came with an input, and its destinations as JSON, with no password.
ALTER TABLE ingests ADD COLUMN config_file VARCHAR;
ALTER TABLE ingests ADD COLUMN destinations VARCHAR;

ALTER TABLE runs ADD COLUMN withdrawn BOOLEAN DEFAULT false;

-- The rows of runs whose folders have left results/ without being pruned, until they come back.
CREATE TABLE absent_runs AS SELECT * FROM runs LIMIT 0;

CREATE OR REPLACE VIEW current_runs AS
SELECT * FROM runs WHERE status <> 'invalid' AND NOT withdrawn
QUALIFY row_number() OVER (PARTITION BY dataset, date ORDER BY asked_at DESC, run_id DESC) = 1;
