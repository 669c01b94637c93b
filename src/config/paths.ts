export const DEFAULT_STATE_DIR = "/var/lib/fieldhop";
export const PASSPHRASE_VARIABLE = "FIELDHOP_PASSPHRASE";
/** Set for the router that --background starts. */
export const BACKGROUND_VARIABLE = "FIELDHOP_IN_BACKGROUND";
/** Chat's database in the state directory, with SQLite's log and that log's index. */
export const DATABASE_FILES = ["chat.db", "chat.db-wal", "chat.db-shm"];
