// Fills a stopped node's chat, since sending so much through its router would take long.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { realEnvironment } from "../src/base/environment.ts";
import { draft, signLetter } from "../src/chat/model/letter.ts";
import { ChatStore } from "../src/chat/store/chat_store.ts";
import { Database } from "../src/chat/store/database.ts";
import { readSettings } from "../src/config/settings.ts";
import { Contacts } from "../src/directory/contacts.ts";
import { Identity } from "../src/directory/identity.ts";
import { fingerprintOf, NodeKeys } from "../src/directory/keys.ts";
import { Networks } from "../src/directory/networks.ts";
import type { LabNode } from "../src/lab/node.ts";

export const newKeys = (): NodeKeys => new NodeKeys(randomBytes(32).toString("hex"));

export const textOf = (number: number): string =>
  `The path by the river is clear as far as marker ${number}.`;

/** In the network that it was last in, or else the open one, and with no wait for the disk. */
export async function fill(
  { stateDir, name }: LabNode,
  write: (store: ChatStore, contacts: Contacts) => Promise<void> | void,
): Promise<void> {
  Deno.mkdirSync(stateDir, { recursive: true });
  using db = new Database(join(stateDir, "chat.db"));
  db.run("PRAGMA synchronous = OFF");
  const warn = console.log;
  const { keys } = await Identity.load(stateDir, undefined, warn);
  const { id: network } = await Networks.last(stateDir, warn) ??
    (await Networks.join(stateDir, "", [], warn)).current;
  const self = () => ({ name, fingerprint: fingerprintOf(keys.publicKey) });
  const contacts = await Contacts.load(stateDir, { network, self, warn });
  const [env, settings] = [realEnvironment, readSettings().chat];
  await write(
    new ChatStore(db, { env, keys, name, network, settings, changed() {}, met() {} }),
    contacts,
  );
  await contacts.close();
}

/** Gives each node the same texts, by someone who is not there. */
export async function fillRooms(nodes: LabNode[], count: number): Promise<void> {
  const author = newKeys();
  const letters = await Array.fromAsync({ length: count }, async (_, number) => {
    const time = Date.now() - 1000 * (count - number);
    const drafted = await draft(author, undefined, { text: textOf(number), time });
    return { ...signLetter(author, "scout", drafted, { clock: time }), life: 0 };
  });
  for (const node of nodes) {
    await fill(node, async ({ intake }) => void await intake.takeLetters(letters));
  }
}

/** People who were heard some hours ago, and have left. */
export function fillContacts(node: LabNode, count: number): Promise<void> {
  return fill(node, ({ host }, contacts) => {
    for (let number = 0; number < count; number++) {
      const { publicKey: key, box } = newKeys();
      const addresses = [`10.109.${1 + (number >> 7)}.${1 + number % 128}`];
      const [{ port }, heardAt] = [host.settings, Date.now() - 3 * 3_600_000];
      contacts.meet({ key, box, name: `gone${number}`, addresses, port, heardAt });
    }
  });
}
