// A room of many messages, put straight into the history, since signing each would take long.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { Database } from "../../src/chat/store/database.ts";
import { MessageTable } from "../../src/chat/store/message_table.ts";
import { UNASSIGNED } from "../../src/directory/networks.ts";

const COUNT = 20_000;
const FILLER = "Der Weg am Fluß ist frei. ".repeat(12);

/** Before all of them. */
export const LONG_AGO = Date.now() - 2 * COUNT * 1000;

const textOf = (number) =>
  number === 100
    ? `${FILLER}Die Brücke an der Straße ist weg. ${FILLER}`
    : `Путь свободен до отметки ${number}.`;

export function fillRoom({ stateDir }) {
  Deno.mkdirSync(stateDir, { recursive: true });
  using db = new Database(join(stateDir, "chat.db"));
  const table = new MessageTable(db);
  db.transaction(() => {
    for (let number = 1; number <= COUNT; number++) {
      const time = LONG_AGO + number * 1000;
      table.insert({
        id: randomBytes(16).toString("hex"),
        conversation: "room",
        ...{ clock: time, place: time, earliest: time },
        author: { name: "scout", fingerprint: "0123-4567-89ab-cdef" },
        toName: "room",
        content: { text: textOf(number), time },
        size: 0,
        state: "delivered",
        isOwn: false,
        isRead: true,
      }, UNASSIGNED);
    }
  });
}
