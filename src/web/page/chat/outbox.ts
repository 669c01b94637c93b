// Hands unsent messages to chat. Each is stored first, and its token makes any retry harmless.
import { useLayoutEffect } from "preact/hooks";
import type { Failure } from "../../../base/failure.ts";
import type { Problem } from "../../protocol.ts";
import { type ChatApi, problemOf, Unanswered } from "../api.ts";
import { changed, newName, onChange } from "./kept.ts";
import { fileOf } from "./kept_files.ts";
import { previewOf } from "./photos.ts";
import { dropUnusedFiles, type Unsent, unsent } from "./writings.ts";

// Milliseconds.
const RETRY_PAUSE = 2000;
/** For how long a bubble waits for the thread to load the message that replaces it. */
const HANDOVER = 3000;

/** Each lane keeps its order, and none waits for another. */
const laneOf = ({ files, isUrgent }: Unsent) =>
  files.length === 0 ? "texts" : isUrgent ? "urgent files" : "files";

const inOrder = (messages: Unsent[]) => messages.sort((a, b) => a.time - b.time);

interface Attempt {
  readonly token: string;
  readonly cancel: AbortController;
  /** The share of its file that chat has. */
  progress: number;
}

export class Outbox {
  /** Why nothing goes just now. */
  trouble: Problem | undefined;
  readonly #lanes = new Map<string, Attempt>();
  /** Chat has these, but the thread may not show them yet. */
  readonly #taken = new Map<string, Unsent>();

  constructor(private readonly api: ChatApi) {}

  /** Those of the present sender. */
  get waiting(): Unsent[] {
    return inOrder(unsent.all.filter(({ sender }) => sender === this.api.sender));
  }

  get ofOtherSenders(): Unsent[] {
    return inOrder(unsent.all.filter(({ sender }) => sender !== this.api.sender));
  }

  shownIn(conversation: string): Unsent[] {
    return inOrder([...this.#taken.values(), ...this.waiting])
      .filter((it) => it.conversation === conversation);
  }

  progressOf({ token }: Unsent): number | undefined {
    if (this.#taken.has(token)) return 1;
    return [...this.#lanes.values()].find((it) => it.token === token)?.progress;
  }

  add(message: Omit<Unsent, "token" | "time">): void {
    const time = Math.max(Date.now(), ...unsent.all.map((it) => it.time + 1));
    const token = newName();
    unsent.set(token, { ...message, token, time });
    this.#drain();
  }

  retry({ token }: Unsent): void {
    this.#mark(token, undefined);
    this.#drain();
  }

  drop({ token }: Unsent): void {
    this.#taken.delete(token);
    unsent.delete(token);
    dropUnusedFiles();
  }

  /** Goes on with what an earlier page or another tab has left, until the result is called. */
  run(): () => void {
    const timer = setInterval(() => this.#drain(), RETRY_PAUSE);
    const stopListening = onChange(() => {
      for (const { token, cancel } of this.#lanes.values()) if (!unsent.get(token)) cancel.abort();
    });
    dropUnusedFiles();
    this.#drain();
    return () => {
      clearInterval(timer);
      stopListening();
    };
  }

  #drain(): void {
    for (const message of this.waiting) {
      if (!message.refusal && !this.#lanes.has(laneOf(message))) this.#attempt(message);
    }
  }

  async #attempt(message: Unsent): Promise<void> {
    const attempt = { token: message.token, cancel: new AbortController(), progress: 0 };
    this.#lanes.set(laneOf(message), attempt);
    const failure = await this.#send(message, attempt).catch((error: Failure) => error);
    if (!attempt.cancel.signal.aborted) await this.#conclude(message, failure);
    this.#lanes.delete(laneOf(message));
    changed();
    if (!this.trouble) this.#drain();
  }

  async #send(message: Unsent, attempt: Attempt): Promise<undefined> {
    const { token, sender, conversation, text, files: [kept], replyTo, isUrgent } = message;
    const file = kept && await fileOf(kept);
    const preview = file && await previewOf(file).catch(() => undefined);
    if (sender !== this.api.sender) return void attempt.cancel.abort();
    await this.api.send(conversation, { token, text, file, preview, replyTo, isUrgent }, {
      signal: attempt.cancel.signal,
      onProgress: (share) => {
        this.trouble = undefined;
        attempt.progress = share;
        changed();
      },
    });
  }

  async #conclude(message: Unsent, failure: Failure | undefined): Promise<void> {
    const { token, sender } = message;
    this.trouble = failure instanceof Unanswered ? problemOf(failure) : undefined;
    if (!failure) {
      this.drop(message);
      this.#taken.set(token, message);
      setTimeout(() => this.#taken.delete(token) && changed(), HANDOVER);
    } else if (!this.trouble) {
      // If the router has become another meanwhile, the message only waits for its own.
      await this.api.conversations().catch(() => {});
      if (sender === this.api.sender) this.#mark(token, problemOf(failure));
    }
  }

  /** Unless another tab has sent or dropped it. */
  #mark(token: string, refusal: Problem | undefined): void {
    const message = unsent.get(token);
    if (message) unsent.set(token, { ...message, refusal });
  }
}

const outboxes = new WeakMap<ChatApi, Outbox>();

export function outboxFor(api: ChatApi): Outbox {
  if (!outboxes.has(api)) outboxes.set(api, new Outbox(api));
  return outboxes.get(api)!;
}

export function useSending(api: ChatApi): void {
  useLayoutEffect(() => outboxFor(api).run(), [api, api.sender]);
}
