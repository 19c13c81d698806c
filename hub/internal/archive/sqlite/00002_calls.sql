-- docs/archive.md says what each table and column holds.

-- +goose Up
CREATE TABLE call_groups (
  workspace    TEXT NOT NULL,
  group_id     INTEGER NOT NULL,
  digest       TEXT NOT NULL,
  kind         TEXT NOT NULL,
  agent        TEXT NOT NULL,
  tool         TEXT NOT NULL,
  verdict      TEXT NOT NULL,
  rule         TEXT NOT NULL,
  rule_name    TEXT NOT NULL,
  matched      TEXT NOT NULL,
  message      TEXT NOT NULL,
  waived       BOOLEAN NOT NULL,
  paused       BOOLEAN NOT NULL,
  needs_person BOOLEAN NOT NULL,
  prompted     BOOLEAN NOT NULL,
  partial      BOOLEAN NOT NULL,
  PRIMARY KEY (workspace, group_id)
) WITHOUT ROWID;
CREATE UNIQUE INDEX call_groups_by_digest ON call_groups (digest, workspace);

CREATE TABLE calls (
  workspace     TEXT NOT NULL,
  seq           BIGINT NOT NULL,
  at_ms         BIGINT NOT NULL,
  group_id      INTEGER NOT NULL,
  session_key   INTEGER NOT NULL,
  masked        BOOLEAN NOT NULL,
  cut           BOOLEAN NOT NULL,
  id            TEXT NOT NULL,
  claimed_agent TEXT NOT NULL,
  session       TEXT NOT NULL,
  run_id        TEXT NOT NULL,
  working_dir   TEXT NOT NULL,
  effects       TEXT NOT NULL,
  request_id    TEXT NOT NULL,
  grant_id      TEXT NOT NULL,
  args          TEXT NOT NULL,
  PRIMARY KEY (workspace, seq)
);
CREATE INDEX calls_by_group ON calls (workspace, group_id, seq);
CREATE INDEX calls_by_session ON calls (workspace, session_key, group_id, seq) WHERE session_key <> 0;

CREATE VIEW judged_calls AS
SELECT workspace, seq, id, at_ms, kind, agent, claimed_agent, tool, args, working_dir, session, run_id, masked, cut, partial,
  verdict, rule, rule_name, matched, effects, message, waived, paused, needs_person, prompted, request_id, grant_id
FROM calls JOIN call_groups USING (workspace, group_id);

CREATE TABLE call_grams (
  workspace TEXT NOT NULL,
  part      INTEGER NOT NULL,
  segment   BIGINT NOT NULL,
  blocks    BLOB NOT NULL,
  PRIMARY KEY (workspace, part, segment)
) WITHOUT ROWID;

CREATE TABLE hourly_counts (
  workspace     TEXT NOT NULL,
  hour_ms       BIGINT NOT NULL,
  dimension     TEXT NOT NULL,
  name          TEXT NOT NULL,
  rule_name     TEXT NOT NULL,
  allowed       BIGINT NOT NULL,
  asked         BIGINT NOT NULL,
  denied        BIGINT NOT NULL,
  prompts       BIGINT NOT NULL,
  approvals     BIGINT NOT NULL,
  rejections    BIGINT NOT NULL,
  expiries      BIGINT NOT NULL,
  cancellations BIGINT NOT NULL,
  granted       BIGINT NOT NULL,
  wait_ms       BIGINT NOT NULL,
  max_wait_ms   BIGINT NOT NULL,
  waits         TEXT NOT NULL,
  PRIMARY KEY (workspace, hour_ms, dimension, name, rule_name)
) WITHOUT ROWID;
