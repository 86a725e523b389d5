-- Downtime from polls by window functions, with no checks. A host's last state lasts until 5 minutes after the last poll.
SET enable_progress_bar = false;
CREATE TEMP VIEW polls AS FROM '{data}/up-*.parquet';
CREATE TEMP TABLE turns AS
FROM polls QUALIFY lag(state, 1, -1) OVER (PARTITION BY device_id ORDER BY "at") <> state;
COPY (
  SELECT device_id, count_if(state = 0) AS n, sum(seconds * (state = 0)::INT) AS down
  FROM (
    SELECT device_id, state, epoch(lead("at", 1, closing) OVER (PARTITION BY device_id ORDER BY "at") - "at") AS seconds
    FROM turns, (SELECT max("at") + INTERVAL 5 MINUTE AS closing FROM polls)
  )
  GROUP BY device_id
) TO '{out}/device.parquet';
