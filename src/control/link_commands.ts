// The commands that add and remove links. Rows may be added, but never removed or changed.
export const LINK_COMMANDS = {};
