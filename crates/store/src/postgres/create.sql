-- The count comes last, so that a long import does not hold its row. At the limit it becomes NULL, which fails the whole statement.
WITH added AS (
    INSERT INTO sbetc_sessions (id, running_interval_ms, settings) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING RETURNING key
), head AS (
    INSERT INTO sbetc_heads SELECT key, $4, $5, $11, $12 FROM added
), receipt AS (
    INSERT INTO sbetc_receipts SELECT sent.* FROM added, unnest($13, $14, $15) AS sent
), snapshot AS (
    INSERT INTO sbetc_snapshots SELECT key, $6 FROM added WHERE $6 IS NOT NULL RETURNING 1
), checkpoints AS (
    INSERT INTO sbetc_checkpoints SELECT key, checkpoint.* FROM added, unnest($17, $18) AS checkpoint RETURNING 1
), archive AS (
    INSERT INTO sbetc_archives SELECT key, archive.* FROM added, unnest($20, $21, $22) AS archive RETURNING 1
), segments AS (
    INSERT INTO sbetc_segments SELECT key, segment.* FROM added, unnest($7, $8, $9) AS segment RETURNING 1
)
UPDATE sbetc_store SET session_count = CASE WHEN session_count < $10 THEN session_count + 1 END
FROM added WHERE (SELECT count(*) FROM snapshot) + (SELECT count(*) FROM checkpoints)
    + (SELECT count(*) FROM archive) + (SELECT count(*) FROM segments) >= 0
RETURNING key
