CREATE TABLE sbetc_checkpoints (
    session bigint,
    at bigint,
    state bytea NOT NULL,
    PRIMARY KEY (session, at)
);

CREATE TABLE sbetc_archives (
    session bigint PRIMARY KEY,
    floor bigint NOT NULL,
    curve bytea NOT NULL,
    state bytea NOT NULL
);

ALTER TABLE sbetc_checkpoints ALTER state SET STORAGE EXTERNAL;
ALTER TABLE sbetc_archives ALTER curve SET STORAGE EXTERNAL, ALTER state SET STORAGE EXTERNAL;

ALTER TABLE sbetc_store ADD upgrade_progress text;
