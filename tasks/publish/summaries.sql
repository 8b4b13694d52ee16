-- What people who run the pipeline watch. Each reads one table, so that it never mixes two runs.

CREATE VIEW daily_trend AS
SELECT dataset, date, run_id, kind, objective, status, tasks, assigned, unassigned,
    worst, total, cost, makespan, lateness,
    total / nullif(assigned, 0) AS mean_total,
    tasks - lag(tasks) OVER nights AS tasks_change,
    total - lag(total) OVER nights AS total_change,
    seconds
FROM current_runs
WINDOW nights AS (PARTITION BY dataset ORDER BY date);

CREATE VIEW first_choice AS
SELECT dataset, date, run_id,
    count(*) AS tasks,
    count(*) FILTER (best_rank = 1) AS first_choice,
    count(*) FILTER (best_rank = 1) / count(*) AS share,
    count(*) FILTER (best_rank <= 3) / count(*) AS top_three_share
FROM (SELECT dataset, date, run_id, task, min("rank") AS best_rank FROM current_assignments GROUP BY ALL)
GROUP BY dataset, date, run_id
HAVING count(best_rank) > 0;

CREATE VIEW utilisation AS
SELECT dataset, date, run_id, unit, pool, "load", capacity, overload, busy_time,
    CASE WHEN busy_time IS NULL THEN "load" / nullif(capacity, 0)
        ELSE busy_time / nullif(max(busy_time) OVER (PARTITION BY dataset, date, run_id), 0)
    END AS utilisation
FROM current_loads;

CREATE VIEW blocking_units AS
SELECT dataset, "role", id AS unit,
    count(DISTINCT date) AS nights,
    CAST(sum(shortfall) AS BIGINT) AS shortfall,
    min(date) AS first_date,
    max(date) AS last_date
FROM current_blocking
WHERE "role" IN ('unit', 'pool')
GROUP BY ALL
ORDER BY nights DESC, shortfall DESC, dataset, unit;
