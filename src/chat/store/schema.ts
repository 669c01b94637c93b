// The tables of chat.db, as the steps that made them.

/** Step n takes the schema from version n to n + 1. A released step must never change. */
export const MIGRATIONS = [
  `
  -- What this node's user sees.
  CREATE TABLE messages (
    id TEXT PRIMARY KEY,
    conversation TEXT NOT NULL,  -- 'room', or the other side's fingerprint
    clock INTEGER NOT NULL,
    author TEXT NOT NULL,        -- a fingerprint
    from_name TEXT NOT NULL,
    to_name TEXT NOT NULL,
    content TEXT NOT NULL,       -- JSON
    size INTEGER NOT NULL,
    state TEXT NOT NULL,
    is_own INTEGER NOT NULL,
    is_read INTEGER NOT NULL
  ) STRICT;
  CREATE INDEX messages_in_order ON messages (clock, id, is_own);
  CREATE INDEX messages_by_conversation ON messages (conversation, clock, id);
  CREATE INDEX messages_unread ON messages (conversation, clock, id) WHERE is_read = 0;
  CREATE INDEX messages_queued ON messages (conversation) WHERE state = 'queued';

  -- What it can pass on: the room for good, and a direct letter until its receipt.
  CREATE TABLE letters (
    id TEXT PRIMARY KEY,
    role TEXT NOT NULL,          -- 'room', 'outgoing', 'incoming' or 'cargo'
    author TEXT NOT NULL,
    recipient TEXT,
    weight INTEGER NOT NULL,     -- what it counts for in a quota
    missing INTEGER NOT NULL,    -- chunks
    life INTEGER,                -- milliseconds of running left
    position INTEGER UNIQUE,     -- in this node's log of the room, once whole
    signature TEXT NOT NULL,
    text TEXT NOT NULL
  ) STRICT;
  CREATE INDEX letters_by_role ON letters (role, author, weight);

  CREATE TABLE chunks (
    id TEXT NOT NULL,
    number INTEGER NOT NULL,
    bytes BLOB NOT NULL,
    PRIMARY KEY (id, number)
  ) STRICT;

  CREATE TABLE receipts (id TEXT PRIMARY KEY, signature TEXT NOT NULL, life INTEGER) STRICT;
  CREATE INDEX receipts_mortal ON receipts (life) WHERE life IS NOT NULL;

  -- How much of the room's log each peer is known to hold.
  CREATE TABLE cursors (peer TEXT PRIMARY KEY, position INTEGER NOT NULL) STRICT;

  CREATE TABLE room (digest TEXT NOT NULL) STRICT;
  INSERT INTO room VALUES ('0000000000000000');
`,
  `
  -- Letters belong to a network, and those that are here already to none: ''.
  CREATE TABLE letters_2 (
    network TEXT NOT NULL,
    id TEXT NOT NULL,
    role TEXT NOT NULL,
    author TEXT NOT NULL,
    recipient TEXT,
    weight INTEGER NOT NULL,
    missing INTEGER NOT NULL,
    life INTEGER,
    position INTEGER,
    signature TEXT NOT NULL,
    text TEXT NOT NULL,
    PRIMARY KEY (id, network),
    UNIQUE (network, position)
  ) STRICT;
  INSERT INTO letters_2 SELECT '', * FROM letters ORDER BY rowid;
  DROP TABLE letters;
  ALTER TABLE letters_2 RENAME TO letters;
  CREATE INDEX letters_by_role ON letters (role, network, author, weight);

  -- The network in whose room it is shown, or '' to show it in every one.
  ALTER TABLE messages ADD COLUMN network TEXT NOT NULL DEFAULT '';
  DROP INDEX messages_unread;
  CREATE INDEX messages_unread ON messages (conversation, clock, id, network) WHERE is_read = 0;

  DROP TABLE cursors;
  CREATE TABLE cursors (
    network TEXT NOT NULL,
    peer TEXT NOT NULL,
    position INTEGER NOT NULL,
    PRIMARY KEY (network, peer)
  ) STRICT;

  DROP TABLE room;
  CREATE TABLE rooms (network TEXT PRIMARY KEY, digest TEXT NOT NULL) STRICT;
`,
  `
  -- A hidden message was deleted, or is an acknowledgement. Its row keeps it from coming again.
  ALTER TABLE messages ADD COLUMN is_hidden INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE messages ADD COLUMN is_file_gone INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE messages ADD COLUMN is_urgent INTEGER NOT NULL DEFAULT 0;
  CREATE INDEX messages_urgent ON messages (clock, id) WHERE is_urgent = 1;
  CREATE INDEX messages_with_files ON messages (size) WHERE size > 0 AND is_file_gone = 0;
  CREATE INDEX letters_incomplete ON letters (role) WHERE missing > 0;

  -- Who has all of one of this node's letters. A router of release 0.1.0 signs nothing.
  CREATE TABLE holders (
    id TEXT NOT NULL,
    peer TEXT NOT NULL,          -- a key
    signature TEXT,
    PRIMARY KEY (id, peer)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE acknowledgements (
    id TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    name TEXT NOT NULL,
    PRIMARY KEY (id, fingerprint)
  ) STRICT;
`,
  `
  -- What this node's guests have signed, until the node of each letter's author has it.
  CREATE TABLE guest_receipts (
    author TEXT NOT NULL,
    id TEXT NOT NULL,
    signer TEXT NOT NULL,
    kind TEXT NOT NULL,          -- 'receipt' or 'holding'
    signature TEXT NOT NULL,
    UNIQUE (author, id, signer)
  ) STRICT;
`,
  `
  -- The fields of model/message.ts. is_file_gone is now 1 for a file that was whole, or else 2.
  ALTER TABLE messages ADD COLUMN place INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE messages ADD COLUMN gap_low INTEGER;
  ALTER TABLE messages ADD COLUMN gap_high INTEGER;
  ALTER TABLE messages ADD COLUMN has_left INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE messages ADD COLUMN is_declined INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE messages ADD COLUMN token TEXT;
  ALTER TABLE messages ADD COLUMN peer TEXT;  -- JSON
  ALTER TABLE messages ADD COLUMN withdraws TEXT;
  UPDATE messages SET place = clock, has_left = is_own AND (state != 'queued' OR size > 0);
  UPDATE messages SET content = '{"text":"","time":0}' WHERE is_hidden;
  UPDATE messages SET peer = (
    SELECT json_object('key', author, 'name', text ->> '$.name', 'box', text ->> '$.box')
    FROM letters WHERE letters.id = messages.id
  ) WHERE is_urgent AND NOT is_own;

  DROP INDEX messages_unread;
  DROP INDEX messages_urgent;
  CREATE INDEX messages_unread ON messages (conversation, place, clock, id, network) WHERE is_read = 0;
  CREATE INDEX messages_urgent ON messages (place, clock, id) WHERE is_urgent = 1;
  CREATE INDEX messages_by_place ON messages (place, clock, id, is_own);
  CREATE INDEX messages_moved ON messages (clock, place, gap_low, gap_high) WHERE place < clock;
  CREATE INDEX messages_in_threads ON messages (conversation, place, clock, id);
  CREATE INDEX messages_withdrawing ON messages (withdraws) WHERE withdraws IS NOT NULL;
  CREATE UNIQUE INDEX messages_by_token ON messages (token) WHERE token IS NOT NULL;

  -- A letter whose message was deleted has no text, and one that was withdrawn leaves a gap in the log.
  ALTER TABLE letters ADD COLUMN clock INTEGER NOT NULL DEFAULT 0;
  UPDATE letters SET clock = text ->> '$.clock';
  UPDATE letters SET text = '' WHERE role = 'room' AND id IN (SELECT id FROM messages WHERE is_hidden);
  CREATE INDEX letters_by_clock ON letters (network, clock, id) WHERE position IS NOT NULL;
  ALTER TABLE rooms ADD COLUMN length INTEGER NOT NULL DEFAULT 0;
  UPDATE rooms SET length = (SELECT coalesce(max(position), 0) FROM letters WHERE network = rooms.network);

  ALTER TABLE receipts ADD COLUMN kind TEXT NOT NULL DEFAULT 'receipt';
`,
  `
  -- Times are by this node's clock, but for written_at. They are NULL where they were not recorded.
  ALTER TABLE messages ADD COLUMN arrived_at INTEGER;
  ALTER TABLE messages ADD COLUMN delivered_at INTEGER;
  ALTER TABLE holders ADD COLUMN at INTEGER;
  ALTER TABLE acknowledgements ADD COLUMN at INTEGER;
  ALTER TABLE acknowledgements ADD COLUMN written_at INTEGER;
  -- The network that this node was in, which for a direct message is not where it is shown.
  ALTER TABLE messages ADD COLUMN arrived_in TEXT;

  -- The order of arrival: see arrivals.ts. Rows have always been added in that order.
  ALTER TABLE messages ADD COLUMN serial INTEGER;
  UPDATE messages SET serial = rowid;
  CREATE UNIQUE INDEX messages_by_serial ON messages (serial);
  CREATE TABLE epochs (number INTEGER PRIMARY KEY, tag TEXT NOT NULL, last INTEGER NOT NULL) STRICT;
  INSERT INTO epochs SELECT 1, lower(hex(randomblob(6))), coalesce(max(serial), 0) FROM messages;
`,
];
