export const DEFAULT_STATE_DIR = "/var/lib/fieldhop";
export const PASSPHRASE_VARIABLE = "FIELDHOP_PASSPHRASE";
