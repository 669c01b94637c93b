// The commands that measure a link or a path. Rows may be added, but never removed or changed.
export const MEASURE_COMMANDS = {};
