-- Every write changes `silent_at_ms`, so it has no index. Few sessions have a `close_at_ms`.
ALTER TABLE heads ADD COLUMN close_at_ms INTEGER;
ALTER TABLE heads ADD COLUMN silent_at_ms INTEGER;
CREATE INDEX closing_rounds ON heads (close_at_ms) WHERE close_at_ms IS NOT NULL;

ALTER TABLE webhooks ADD COLUMN wake_at_ms INTEGER;

CREATE TABLE receipts (
    key BLOB PRIMARY KEY,
    expires_ms INTEGER NOT NULL,
    content BLOB NOT NULL
) STRICT;

CREATE INDEX expiring_receipts ON receipts (expires_ms);
