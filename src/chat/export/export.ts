// An export: the files that the terminal writes into a folder, and that the page gives as an archive.
// Only the messages' ids are held. Each file is made as it is read, from a few messages at a time.
import { Failure } from "../../base/failure.ts";
import { MAX_PAGE, type MessageReport, type Person, ROOM } from "../../control/chat_reports.ts";
import type { ChatClient } from "../client.ts";
import { formatMessage } from "../message_text.ts";
import { safeFileName } from "../plain_text.ts";
import { CSV } from "./csv.ts";
import { type Context, type Layout, timeZoneOf } from "./entry.ts";
import { HTML } from "./html.ts";

const BATCH = 200;

export interface ExportOptions {
  readonly conversation?: string;
  /** A name from the IANA database. By default, this machine's. */
  readonly timeZone?: string;
}

export interface ExportedFile {
  readonly name: string;
  readonly parts: AsyncIterable<Uint8Array> | Uint8Array[];
}

/** The first two are those of release 0.2.0. */
const LAYOUTS: Record<string, Layout> = {
  "messages.json": {
    head: () => '{"version":1,"messages":[',
    row: (message, _, index) => `${index > 0 ? "," : ""}${JSON.stringify(message)}`,
    foot({ node, networks, timeZone, exportedAt }) {
      const known = networks.map(({ id, name, isCurrent }) => ({ id, name, isCurrent }));
      return `],${JSON.stringify({ node, networks: known, timeZone, exportedAt }).slice(1)}\n`;
    },
  },
  "messages.txt": { head: () => "", row: (it) => `${formatMessage(it, true)}\n` },
  "messages.csv": CSV,
  "messages.html": HTML,
};

export class Export {
  /** How many messages the last of its files has. */
  count = 0;
  /** For each file that should have been there, what went wrong. */
  readonly warnings: string[] = [];

  private constructor(
    private readonly chat: ChatClient,
    /** Oldest first. */
    private readonly batches: (() => Promise<MessageReport[]>)[],
    private readonly withFiles: MessageReport[],
    readonly context: Context,
  ) {}

  /** Settles which messages it has. Whatever would refuse the export is thrown here. */
  static async begin(chat: ChatClient, options: ExportOptions): Promise<Export> {
    const [{ conversation }, timeZone] = [options, timeZoneOf(options.timeZone)];
    const query = { conversation, isEverywhere: true, limit: MAX_PAGE };
    // A router of release 0.2.0 cannot be asked by ids, so its messages are kept.
    const takesIds = await chat.messages({ ids: [], limit: 1 }).then(() => true, () => false);
    const byIds = (ids: string[]) => () => chat.messages({ ...query, ids });
    const kept = (messages: MessageReport[]) => () => Promise.resolve(messages);
    const [batches, withFiles]: [Export["batches"], MessageReport[]] = [[], []];
    const networkIds = new Set<string | undefined>();
    let before: string | undefined;
    do {
      const page = await chat.messages({ ...query, before, limit: BATCH });
      before = page.length === BATCH ? page[0].id : undefined;
      batches.unshift(takesIds ? byIds(page.map(({ id }) => id)) : kept(page));
      for (const { file, ...message } of page) {
        networkIds.add(message.network);
        if (!file || file.received !== file.size || file.isGone) continue;
        withFiles.push({ ...message, text: "", file: { ...file, preview: undefined } });
      }
    } while (before);
    const peers = new Map<string, Person>();
    for (const { id, peer } of await chat.conversations()) if (peer) peers.set(id, peer);
    if (conversation && conversation !== ROOM && !peers.has(conversation)) {
      throw new Failure("There is no such conversation", 'Give "room", or a fingerprint.');
    }
    return new Export(chat, batches, withFiles, {
      ...await chat.link.about(),
      conversation,
      peers,
      networkIds,
      timeZone,
      exportedAt: new Date().toISOString(),
      saved: new Map(),
    });
  }

  /** Each must be read before the next is asked for. The links are to the files that have been. */
  async *files(): AsyncGenerator<ExportedFile> {
    const names = new Set<string>();
    for (const message of this.withFiles) {
      const parts = await this.#download(message);
      if (!parts) continue;
      const nameWith = (id: string) => `${id}-${portableName(message.file!.name)}`;
      const short = nameWith(message.id.slice(0, 8));
      const name = names.has(short.toLowerCase()) ? nameWith(message.id) : short;
      names.add(name.toLowerCase());
      this.context.saved.set(message.id, name);
      yield { name, parts };
    }
    for (const [name, layout] of Object.entries(LAYOUTS)) yield { name, parts: this.#fill(layout) };
  }

  /** One damaged file must not cost the whole log. */
  async #download(message: MessageReport): Promise<Uint8Array[] | undefined> {
    try {
      return await Array.fromAsync(this.chat.download(message));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.warnings.push(`the file of #${message.id.slice(0, 8)} is left out. ${error.message}.`);
    }
  }

  async *#fill({ head, row, foot }: Layout): AsyncGenerator<Uint8Array> {
    const [encoder, { context }] = [new TextEncoder(), this];
    let index = 0;
    yield encoder.encode(head(context));
    for (const read of this.batches) {
      yield encoder.encode((await read()).map((it) => row(it, context, index++)).join(""));
    }
    this.count = index;
    if (foot) yield encoder.encode(foot(context, index));
  }
}

/** An export goes onto a USB stick, and to Windows, where these cannot be in a name. */
function portableName(name: string): string {
  return safeFileName(name).replace(/["*:<>?|]|\.$/g, "_");
}
