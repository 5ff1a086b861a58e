-- A segment that does not begin where the one before it ends. The first may begin anywhere up to its session's floor.
SELECT session FROM (
    SELECT session, after, last, previous FROM segments
    UNION ALL SELECT session, after, last, previous FROM linked_segments
) AS later
WHERE +session IN (SELECT key FROM sessions) AND (last <= after OR after != coalesce(
    CASE WHEN previous IS NULL
    THEN (SELECT last FROM segments WHERE session = later.session AND after < later.after ORDER BY after DESC)
    ELSE (SELECT last FROM linked_segments WHERE id = later.previous AND session = later.session) END,
    min(after, :floor)
))

-- A head that names a segment that is gone, another session's, or an old one.
UNION ALL SELECT session FROM heads WHERE newest IS NOT NULL AND NOT EXISTS (
    SELECT 1 FROM linked_segments WHERE id = newest AND session = heads.session
    AND after >= coalesce((SELECT last FROM segments WHERE session = heads.session ORDER BY after DESC), 0)
)

-- A segment past the end that its head gives.
UNION ALL SELECT session FROM linked_segments CROSS JOIN heads USING (session) WHERE id > coalesce(newest, 0)
AND last > coalesce((SELECT last FROM segments WHERE session = heads.session ORDER BY after DESC), 0)
