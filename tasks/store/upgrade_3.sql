-- From format 2 to format 3: a run may be undecided, and is then no night's plan.

CREATE OR REPLACE VIEW current_runs AS
SELECT * FROM runs WHERE status NOT IN ('invalid', 'undecided') AND NOT withdrawn
QUALIFY row_number() OVER (PARTITION BY dataset, date ORDER BY asked_at DESC, run_id DESC) = 1;
