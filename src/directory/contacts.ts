// The peers that this node has met, in the order that they took their names. Each network has its
// own. Those that release 0.1.0 stored are known in every network, until they are met in one.
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { Failure } from "../base/failure.ts";
import type { Person } from "../control/chat_reports.ts";
import { ContactIndex } from "./contact_index.ts";
import { hex, isSameName, nodeName } from "./fields.ts";
import { fingerprintOf } from "./keys.ts";
import { ListFile } from "./list_file.ts";
import { UNASSIGNED } from "./networks.ts";

const CAPACITY = 2048;
/** A later `heardAt` alone is written this often, and at the end, so that most cards cause no write. */
const HOUR = 3_600_000;
const MINUTE = 60_000;

const stored = z.array(z.object({
  key: hex(32),
  name: nodeName,
  /** Absent for a node that has never run chat. */
  box: hex(32).optional(),
  displayName: z.string().optional(),
  /** For a guest: the laptop of its latest visit. */
  visit: z.object({ host: hex(32), turn: z.int() }).optional(),
  addresses: z.array(z.string()),
  port: z.int(),
  /** By the time of day, or 0 for a peer that is known only by its letters or its visit. */
  heardAt: z.number(),
  /** The user has written to it, so it is never evicted when the list is full. */
  isKept: z.boolean(),
  /** Version 1 has none. */
  network: z.string().default(UNASSIGNED),
}));

const FORMAT = {
  version: 2,
  field: "peers",
  schema: stored,
  ifDamaged: "the next key seen for each name will be believed",
};

type Stored = z.output<typeof stored>[number];

export type Contact = Stored & { readonly fingerprint: string };

/** A contact that runs chat. */
export type Correspondent = Contact & { box: string };

export const runsChat = (contact: Contact | undefined): contact is Correspondent =>
  contact?.box !== undefined;

/** What a card or a letter says of a node. */
export type Meeting = Pick<
  Contact,
  "key" | "name" | "box" | "addresses" | "port" | "heardAt" | "displayName" | "visit"
>;

export interface ContactsHost {
  readonly network: string;
  self(): Omit<Person, "isNewKey">;
  warn(text: string): void;
  /** Word has come from it just now, other than its card. */
  heard?(contact: Contact): void;
}

export class Contacts {
  #here = new ContactIndex<Contact>();
  /** Those of other networks, and any that one of this network's hides. */
  #elsewhere: Contact[] = [];
  #isUnsaved = false;

  private constructor(readonly file: ListFile<Stored>, private readonly host: ContactsHost) {}

  static async load(stateDir: string, host: ContactsHost): Promise<Contacts> {
    const file = new ListFile(join(stateDir, "contacts.json"), FORMAT, host.warn);
    const contacts = new Contacts(file, host);
    contacts.#sort(
      (await file.load()).map((it) => ({ ...it, fingerprint: fingerprintOf(it.key) })),
    );
    return contacts;
  }

  get all(): Contact[] {
    return this.#here.all;
  }

  get correspondents(): Correspondent[] {
    return this.all.filter(runsChat);
  }

  /** Stands for this node's key together with its network. */
  get sender(): string {
    return `${this.host.self().fingerprint}/${this.host.network}`;
  }

  /** How many each network has. */
  get counts(): Map<string, number> {
    const groups = Map.groupBy([...this.all, ...this.#elsewhere], ({ network }) => network);
    return new Map([...groups].map(([network, { length }]) => [network, length]));
  }

  get(key: string): Contact | undefined {
    return this.#here.get(key);
  }

  withFingerprint(fingerprint: string): Contact | undefined {
    return this.#here.withFingerprint(fingerprint);
  }

  /** Returns whether the key is new, or has a new name, or can now be written to. */
  meet(meeting: Meeting): boolean {
    const { key, name, addresses, port, displayName, visit } = meeting;
    const known = this.#here.get(key);
    const heardAt = meeting.heardAt || (known?.heardAt ?? 0);
    // A peer that has switched chat off for now can still be written to.
    const box = meeting.box ?? (known?.name === name ? known.box : undefined);
    const { isKept = false, fingerprint = fingerprintOf(key) } = known ?? {};
    const { network } = this.host;
    const contact = {
      key,
      name,
      box,
      addresses,
      port,
      heardAt,
      isKept,
      network,
      fingerprint,
      displayName,
      visit,
    };
    if (
      known &&
      isDeepStrictEqual({
        displayName: undefined,
        box: undefined,
        visit: undefined,
        ...known,
        heardAt,
      }, contact)
    ) {
      this.heardFrom(key, heardAt);
      return false;
    }
    const isNew = known?.name !== name;
    if (isNew) this.#here.delete(key);
    if (this.#here.size >= CAPACITY && !known) this.#evictOldest();
    this.#here.set(contact);
    if (isNew && this.person(contact).isNewKey) {
      this.host.warn(`warning: the name ${name} has a new key, ${fingerprint}`);
    }
    this.#save();
    return isNew || box !== known.box || displayName !== known.displayName;
  }

  /** Returns whether the time has changed as it is shown, which is to the minute. */
  heardFrom(key: string, given?: number): boolean {
    const [contact, at] = [this.#here.get(key), given ?? Date.now()];
    if (contact && given === undefined) this.host.heard?.(contact);
    // A time in the future is from before the clock was set back.
    if (!contact || (at <= contact.heardAt && contact.heardAt <= Date.now())) return false;
    const before = contact.heardAt;
    const differsBy = (unit: number) => Math.floor(before / unit) !== Math.floor(at / unit);
    contact.heardAt = at;
    if (differsBy(HOUR)) this.#save();
    else this.#isUnsaved = true;
    return differsBy(MINUTE);
  }

  close(): Promise<void> {
    return this.#isUnsaved ? this.#save() : this.file.settled();
  }

  /** The key that was met with this one's name after it, and has been heard since it was. */
  successorOf(fingerprint: string, name: string): Contact | undefined {
    const namesakes = this.#here.named(name);
    const index = namesakes.findIndex((it) => it.fingerprint === fingerprint);
    return namesakes.slice(index + 1).findLast((it) =>
      it.heardAt >= (namesakes[index]?.heardAt ?? 0)
    );
  }

  keep({ key }: Contact): Promise<void> {
    const contact = this.#here.get(key);
    if (!contact || contact.isKept) return this.file.settled();
    contact.isKept = true;
    return this.#save();
  }

  forget({ key }: Contact): Promise<void> {
    this.#here.delete(key);
    this.#elsewhere = this.#elsewhere.filter((it) => it.key !== key || it.network !== UNASSIGNED);
    return this.#save();
  }

  /** Makes another network's contacts this one's. They were met earlier, so they come first. */
  adopt(from: string): Promise<void> {
    const { network } = this.host;
    const everyone = [...this.#elsewhere, ...this.all];
    const adopted = everyone.filter((it) => it.network === from).map((it) => ({ ...it, network }));
    this.#sort([...adopted, ...everyone.filter((it) => it.network !== from)]);
    return this.#save();
  }

  /** A name belongs to the first key that was met with it. */
  person({ name, fingerprint }: Omit<Person, "isNewKey">): Person {
    const self = this.host.self();
    const first = isSameName(name, self.name) ? self : this.#here.named(name).at(0);
    return { name, fingerprint, isNewKey: (first?.fingerprint ?? fingerprint) !== fingerprint };
  }

  /** The same, with what else chat shows of a peer. */
  describe(node: Omit<Person, "isNewKey"> & { key?: string }): Person {
    const known = node.key ? this.get(node.key) : this.#here.withFingerprint(node.fingerprint);
    const displayName = known?.displayName ?? node.displayName;
    return {
      ...this.person(node),
      ...displayName && { displayName },
      ...known?.visit && { isGuest: true },
      ...known?.heardAt && { lastHeard: new Date(known.heardAt).toISOString() },
    };
  }

  /** By name, `name@fingerprint`, fingerprint or address. Throws if several match. */
  find(peer: string): Contact | undefined {
    const [, name, start = ""] = peer.toLowerCase().match(/^(.*?)(?:@([0-9a-f-]+))?$/s)!;
    const { all } = this;
    // Fingerprints are tried first, because anyone can use another's fingerprint as a name.
    const byFingerprint = all.filter(({ fingerprint }) => fingerprint === peer.toLowerCase());
    const found = byFingerprint.length > 0
      ? byFingerprint
      : all.filter((it) =>
        it.addresses.includes(name) ||
        ((isSameName(it.name, name.replace(/\.mesh$/, "")) || (name === "" && start !== "")) &&
          it.fingerprint.startsWith(start))
      );
    if (found.length <= 1) return found[0];
    const choices = found.slice(0, 10).map((it) =>
      `${it.name}@${it.fingerprint}${this.person(it).isNewKey ? " (new key)" : ""}`
    );
    throw new Failure(
      `${peer} is ambiguous: ${found.length} keys have been met with it`,
      `Choose among ${choices.join(", ")}. Each node's \`fieldhop status\` shows its own.`,
    );
  }

  #sort(everyone: Contact[]): void {
    const { network } = this.host;
    const own = new Set(everyone.filter((it) => it.network === network).map(({ key }) => key));
    const isShown = (it: Contact) =>
      it.network === network || (it.network === UNASSIGNED && !own.has(it.key));
    this.#here = new ContactIndex(everyone.filter(isShown));
    this.#elsewhere = everyone.filter((it) => !isShown(it));
  }

  #evictOldest(): void {
    const [oldest] = this.all.filter(({ isKept }) => !isKept).sort((a, b) => a.heardAt - b.heardAt);
    this.#here.delete(oldest?.key);
  }

  #save(): Promise<void> {
    this.#isUnsaved = false;
    return this.file.save(() => [...this.all, ...this.#elsewhere]);
  }
}
