// A state directory whose router is off, with a store that stands in for the router's.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { ChatClient } from "../../src/chat/client.ts";
import { ControlClient } from "../../src/control/client.ts";
import { Identity } from "../../src/directory/identity.ts";
import { Networks } from "../../src/directory/networks.ts";
import { openStore } from "./chat.ts";

export class ChatState {
  /** While it is in a network. */
  store;

  constructor(readonly path, readonly name) {
    this.client = new ChatClient(new ControlClient(path));
  }

  static async create(folder, name, network = "camp") {
    const path = join(folder.path, `${name}-${randomBytes(2).toString("hex")}`);
    Deno.mkdirSync(path);
    await Identity.create(path);
    return await new ChatState(path, name).join(network);
  }

  async join(network) {
    const env = this.store?.env;
    this.leave();
    const { current: { id } } = await Networks.join(this.path, network, [], () => {}, this.name);
    const { seed } = JSON.parse(Deno.readTextFileSync(join(this.path, "identity.json")));
    this.store = openStore(this, "chat", {}, seed, id, env);
    this.store.host.name = this.store.asRecipient.name = this.name;
    return this;
  }

  leave() {
    if (this.store?.isOpen !== false) this.store?.[Symbol.dispose]();
    if (this.store) this.store.isOpen = false;
  }

  [Symbol.dispose]() {
    this.leave();
  }
}

/** Gives one letter with its file, and takes the answer back, as a session does. */
export async function deliver(from, to, message, chunks = Infinity) {
  const { id } = message;
  let [status] = await to.intake.takeLetters([from.forwarded(message)]);
  while (status.is === "partial" && chunks-- > 0) {
    status = to.intake.takeChunk(id, status.chunk, from.spool.chunk(id, status.chunk));
  }
  from.receipts.recordStatuses([[id, status]]);
  if (status.is === "held") from.receipts.recordHolder(to.asRecipient.key, [{ id }]);
  return message;
}
