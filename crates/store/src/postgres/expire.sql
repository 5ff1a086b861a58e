-- Removes up to $2 segments and $3 checkpoints of session $1 that its archive stands for, and says if there may be more.
-- The floor is read here, since a failover may have lost the write that raised it.
WITH archive AS (
    SELECT floor FROM sbetc_archives WHERE session = $1
), segments AS (
    DELETE FROM sbetc_segments WHERE ctid = ANY (ARRAY(
        SELECT ctid FROM sbetc_segments
        WHERE session = $1 AND follows < (SELECT floor FROM archive) AND last <= (SELECT floor FROM archive)
        ORDER BY follows LIMIT $2 FOR UPDATE SKIP LOCKED
    )) RETURNING 1
), checkpoints AS (
    DELETE FROM sbetc_checkpoints WHERE ctid = ANY (ARRAY(
        SELECT ctid FROM sbetc_checkpoints WHERE session = $1 AND at <= (SELECT floor FROM archive)
        ORDER BY at LIMIT $3 FOR UPDATE SKIP LOCKED
    )) RETURNING 1
)
SELECT 1 WHERE (SELECT count(*) FROM segments) = $2 OR (SELECT count(*) FROM checkpoints) = $3
