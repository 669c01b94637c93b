export const DEFAULT_STATE_DIR = "/var/lib/fieldhop";
export const PASSPHRASE_VARIABLE = "FIELDHOP_PASSPHRASE";
/** Chat's database in the state directory, with SQLite's log and that log's index. */
export const DATABASE_FILES = ["chat.db", "chat.db-wal", "chat.db-shm"];
/** It is there once chat's database has held a message, so that the loss of that is noticed. */
export const HISTORY_MARK = "chat.json";
/** It is there while a restore puts its files in place. */
export const RESTORE_LIST = "restore.json";
/** Not seqnum.json, since an old number would mislead the mesh, which gives back a lost one. */
export const BACKED_UP_FILES = [
  "identity.json",
  "contacts.json",
  "networks.json",
  "remembered.json",
  "keys.json",
  "guests.json",
  "sightings.json",
  HISTORY_MARK,
];
