// A guest of the virtual mesh: the page's own chat, with a disk in memory and requests that are calls.
import { Buffer } from "node:buffer";
import { Failure } from "../../../src/base/failure.ts";
import { fingerprintOf, NodeKeys } from "../../../src/directory/keys.ts";
import { guestName, signVisit } from "../../../src/directory/visit.ts";
import { GUEST_API } from "../../../src/guests/protocol.ts";
import { refuse } from "../../../src/http/refusal.ts";
import { GuestChat } from "../../../src/web/page/guest/guest_chat.ts";
import { Host } from "../../../src/web/page/guest/host.ts";

const NEVER = new AbortController().signal;

export class Guest {
  skew = 0;
  isFull = false;
  /** The laptop whose Wi-Fi it is on, if any. */
  laptop;
  chat;
  stored = { entries: new Map(), files: new Map(), notes: undefined };
  #run;
  #visit;

  constructor(private mesh, number) {
    this.keys = new NodeKeys(mesh.bytes(32).toString("hex"));
    this.fingerprint = fingerprintOf(this.keys.publicKey);
    this.displayName = `g${number}`;
    this.name = guestName(this.displayName, this.keys.publicKey);
  }

  get isOpen() {
    return this.chat?.isOpen ?? false;
  }

  start() {
    const env = this.#run = this.mesh.runOn(this);
    const host = new Host(env, this, (path, init) => this.#fetch(env, path, init));
    this.chat = new GuestChat({
      env,
      profile: this,
      host,
      openDisk: () => this.#disk(env),
      changed() {},
    });
    this.chat.run();
  }

  stop() {
    if (this.#run) this.#run.hasEnded = true;
    this.chat = undefined;
  }

  moveTo(laptop) {
    this.laptop = laptop;
    if (laptop) this.chat?.wake();
  }

  visitTo(host, mustBeNew) {
    const last = this.#visit && JSON.parse(this.#visit.text);
    if (last?.host === host && !mustBeNew) return this.#visit;
    return this.#visit = signVisit(this.keys, this.displayName, host, (last?.turn ?? 0) + 1);
  }

  send(to, { file, ...rest }) {
    const arrayBuffer = () => Promise.resolve(Uint8Array.from(file.bytes).buffer);
    return this.chat.send(to, {
      ...rest,
      file: file && { name: file.name, size: file.bytes.length, arrayBuffer },
    });
  }

  act(action, id) {
    return this.chat.act(action, id);
  }

  messages(query = {}) {
    return this.chat.messages({ limit: 1000, ...query });
  }

  conversations() {
    return this.chat.conversations();
  }

  markSeen(ids) {
    return this.chat.markSeen(ids);
  }

  /** What is on its disk. */
  file({ id }) {
    return this.stored.files.has(id) ? Buffer.from(this.stored.files.get(id)) : undefined;
  }

  #disk(run) {
    const { entries, files } = this.stored;
    const write = (work) =>
      this.isFull || run.hasEnded
        ? Promise.reject(new Failure("The disk is full", "Make room."))
        : Promise.resolve(void work());
    return {
      load: () => ({ entries: [...entries.values()], notes: this.stored.notes }),
      save: (changed) => write(() => changed.forEach((it) => entries.set(it.id, it))),
      saveNotes: (notes) => write(() => this.stored.notes = notes),
      saveFile: (id, bytes) => write(() => bytes ? files.set(id, bytes) : files.delete(id)),
      file: (id) => Promise.resolve(files.get(id)),
      close() {},
    };
  }

  /** A request or its answer is lost if the guest moves, or the laptop stops, meanwhile. */
  #fetch(run, path, { method, headers, body, signal }) {
    const [{ random }, { laptop }, api] = [this.mesh, this, this.laptop?.api];
    const url = new URL(path, "http://chat.mesh");
    const request = {
      url,
      headers: new Headers(headers),
      signal,
      text: () => body,
      bytes: () => body,
    };
    return new Promise((resolve, reject) => {
      const cross = (then) =>
        run.after(random.between(5, 40), () => {
          if (api && this.laptop === laptop && laptop.api === api && !signal.aborted) then();
        });
      if (!api || signal.aborted) return run.after(100, reject);
      signal.addEventListener("abort", reject);
      cross(async () => {
        const name = `${method} ${url.pathname.slice(GUEST_API.length)}`;
        const result = await api.answer(name, request, this.name, NEVER).catch((error) => {
          if (!(error instanceof Failure)) this.mesh.errors.push(error);
          return refuse(error);
        });
        const response = result instanceof Response ? result : Response.json(result ?? null);
        cross(() => resolve(response));
      });
    });
  }
}
