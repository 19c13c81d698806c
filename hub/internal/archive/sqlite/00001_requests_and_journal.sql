-- docs/archive.md says what each table and column holds.

-- +goose Up
CREATE TABLE archive (
  one   INTEGER PRIMARY KEY CHECK (one = 1),
  id    TEXT NOT NULL,
  bound BOOLEAN NOT NULL
);

CREATE TABLE progress (
  workspace TEXT NOT NULL,
  log       TEXT NOT NULL,
  seq       BIGINT NOT NULL,
  checksum  TEXT NOT NULL,
  PRIMARY KEY (workspace, log)
) WITHOUT ROWID;

CREATE TABLE periods (
  workspace TEXT NOT NULL,
  log       TEXT NOT NULL,
  block     BIGINT NOT NULL,
  first_ms  BIGINT NOT NULL,
  last_ms   BIGINT NOT NULL,
  PRIMARY KEY (workspace, log, block)
) WITHOUT ROWID;

CREATE TABLE displaced (
  workspace TEXT NOT NULL,
  log       TEXT NOT NULL,
  seq       BIGINT NOT NULL,
  found_ms  BIGINT NOT NULL,
  item      TEXT NOT NULL
);

CREATE TABLE requests (
  workspace    TEXT NOT NULL,
  id           TEXT NOT NULL,
  seq          BIGINT,
  status_seq   BIGINT NOT NULL,
  id_end       TEXT NOT NULL,
  call_key     BIGINT,
  revision     BIGINT NOT NULL,
  status       TEXT NOT NULL,
  requester    TEXT NOT NULL,
  agent        TEXT NOT NULL,
  agent_did    TEXT NOT NULL,
  tool         TEXT NOT NULL,
  rule         TEXT NOT NULL,
  rule_name    TEXT NOT NULL,
  session      TEXT NOT NULL,
  run_id       TEXT NOT NULL,
  requested_ms BIGINT NOT NULL,
  decided_ms   BIGINT NOT NULL,
  decided_by   TEXT NOT NULL,
  approved_by  TEXT NOT NULL,
  grant_id     TEXT NOT NULL,
  lapses_ms    BIGINT,
  claimed_ms   BIGINT,
  withdrawn_ms BIGINT,
  outcome      TEXT NOT NULL,
  PRIMARY KEY (id, workspace)
);
CREATE INDEX requests_by_seq ON requests (workspace, seq);
CREATE INDEX requests_by_status ON requests (workspace, status, seq, status_seq);
CREATE INDEX requests_by_agent ON requests (workspace, agent, seq, status, tool);
CREATE INDEX requests_by_did ON requests (workspace, agent_did, seq, status, tool);
CREATE INDEX requests_by_tool ON requests (workspace, tool, seq, status);
CREATE INDEX requests_by_run ON requests (workspace, run_id, seq) WHERE run_id <> '';
CREATE INDEX requests_by_id_end ON requests (workspace, id_end, seq);
CREATE INDEX requests_by_call ON requests (call_key) WHERE call_key IS NOT NULL;

CREATE TABLE request_texts (
  workspace  TEXT NOT NULL,
  id         TEXT NOT NULL,
  args_bytes BIGINT NOT NULL,
  record     TEXT NOT NULL,
  args       TEXT NOT NULL,
  PRIMARY KEY (id, workspace)
);

CREATE TABLE request_words (
  workspace TEXT NOT NULL,
  block     BIGINT NOT NULL,
  words     BLOB NOT NULL,
  PRIMARY KEY (workspace, block)
);

CREATE TABLE journal (
  workspace   TEXT NOT NULL,
  seq         BIGINT NOT NULL,
  at_ms       BIGINT NOT NULL,
  entry_type  TEXT NOT NULL,
  actor_id    TEXT NOT NULL,
  approval_id TEXT NOT NULL,
  prev_hash   TEXT,
  hash        TEXT NOT NULL,
  entry       TEXT NOT NULL,
  PRIMARY KEY (workspace, seq)
);
CREATE INDEX journal_by_type ON journal (workspace, entry_type, seq);
CREATE INDEX journal_by_approval ON journal (workspace, approval_id, seq) WHERE approval_id <> '';

CREATE TABLE tracks (
  workspace TEXT NOT NULL,
  seq       BIGINT NOT NULL,
  at_ms     BIGINT NOT NULL,
  call_key  BIGINT NOT NULL,
  tool      TEXT NOT NULL,
  item      TEXT NOT NULL,
  PRIMARY KEY (workspace, seq)
);
CREATE INDEX tracks_by_call ON tracks (call_key);
