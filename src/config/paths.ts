export const DEFAULT_STATE_DIR = "/var/lib/fieldhop";
export const PASSPHRASE_VARIABLE = "FIELDHOP_PASSPHRASE";
/** Set for the router that --background starts. */
export const BACKGROUND_VARIABLE = "FIELDHOP_IN_BACKGROUND";
