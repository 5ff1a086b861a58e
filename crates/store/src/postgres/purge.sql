-- Removes up to $1 segments of a deleted session that no other replica is purging, and with the last of them the rest.
-- Starting at `purged_to` spares each batch a walk over the dead rows of those before it.
WITH chosen AS (
    SELECT session, purged_to FROM sbetc_deleted ORDER BY session LIMIT 1 FOR UPDATE SKIP LOCKED
), batch AS (
    DELETE FROM sbetc_segments WHERE ctid = ANY (ARRAY(
        SELECT ctid FROM sbetc_segments
        WHERE session = (SELECT session FROM chosen) AND follows >= (SELECT purged_to FROM chosen)
        ORDER BY follows LIMIT $1
    )) RETURNING follows
), progress AS (
    SELECT count(*) < $1 AS is_done, max(follows) AS reached FROM batch
), advanced AS (
    -- It starts past this batch's last row, which another replica may still see. That row would make its batch look short,
    -- and so the last.
    UPDATE sbetc_deleted SET purged_to = reached + 1 FROM progress
    WHERE session = (SELECT session FROM chosen) AND NOT is_done
), finished AS (
    DELETE FROM sbetc_deleted WHERE session = (SELECT session FROM chosen, progress WHERE is_done) RETURNING session
), checkpoints AS (
    DELETE FROM sbetc_checkpoints WHERE session = (SELECT session FROM chosen)
    AND (SELECT is_done OR at <= reached FROM progress)
), archive AS (
    DELETE FROM sbetc_archives WHERE session = (SELECT session FROM finished)
), snapshot AS (
    DELETE FROM sbetc_snapshots WHERE session = (SELECT session FROM finished)
)
SELECT session FROM chosen
