export const DEFAULT_STATE_DIR = "/var/lib/fieldhop";
