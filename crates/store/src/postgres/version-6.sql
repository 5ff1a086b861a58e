-- A table with no key cannot be updated once a publication covers it, so this comes before the version is raised.
-- Someone who met that may have added a key already.
IF NOT EXISTS (SELECT FROM pg_index WHERE indrelid = 'sbetc_store'::regclass AND indisprimary) THEN
    ALTER TABLE sbetc_store ADD PRIMARY KEY (format_version);
END IF;

-- Every write changes `silent_at_ms`, so an index on it would take each update out of its page.
ALTER TABLE sbetc_heads ADD close_at_ms bigint, ADD silent_at_ms bigint;
CREATE INDEX sbetc_closing_rounds ON sbetc_heads (close_at_ms) WHERE close_at_ms IS NOT NULL;

ALTER TABLE sbetc_webhooks ADD wake_at_ms bigint;

CREATE TABLE sbetc_receipts (
    key bytea PRIMARY KEY,
    expires_ms bigint NOT NULL,
    content bytea NOT NULL
);

ALTER TABLE sbetc_receipts ALTER content SET STORAGE EXTERNAL;
CREATE INDEX sbetc_expiring_receipts ON sbetc_receipts (expires_ms);
