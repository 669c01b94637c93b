// What is being written in a conversation. All of it outlasts the page, and all tabs share it.
import { Failure } from "../../../base/failure.ts";
import { formatSize } from "../../../base/units.ts";
import { requireSendable } from "../../../chat/model/sendable.ts";
import { safeFileName } from "../../../chat/plain_text.ts";
import { MAX_FILE } from "../../../control/chat_reports.ts";
import type { ChatApi } from "../api.ts";
import { takeAll } from "../session.ts";
import { changed } from "./kept.ts";
import { fileOf, keepFile, type KeptFile } from "./kept_files.ts";
import { outboxFor } from "./outbox.ts";
import { shrink } from "./photos.ts";
import { drafts, dropUnusedFiles, type Unsent, type Writing } from "./writings.ts";

const BLANK: Writing = { text: "", files: [], replyTo: undefined, isUrgent: false };

/** Why a draft cannot be sent as it is, by the draft's name. */
const failures = new Map<string, Failure | undefined>();

export class Draft {
  readonly #name: string;
  readonly #address: Pick<Unsent, "sender" | "conversation">;

  constructor(readonly api: ChatApi, conversation: string) {
    this.#address = { sender: api.sender, conversation };
    this.#name = `${api.sender} ${conversation}`;
  }

  get writing(): Writing {
    return drafts.get(this.#name) ?? BLANK;
  }

  get isEmpty(): boolean {
    const { text, files } = this.writing;
    return text.trim() === "" && files.length === 0;
  }

  get failure(): Failure | undefined {
    return failures.get(this.#name);
  }

  set(changes: Partial<Writing>): void {
    const next = { ...this.writing, ...changes };
    const isBlank = !next.text && next.files.length === 0 && !next.replyTo && !next.isUrgent;
    if (isBlank) drafts.delete(this.#name);
    else drafts.set(this.#name, next);
    if (changes.files) dropUnusedFiles();
  }

  /** Takes a message back, ahead of what has been written since. */
  restore({ text, files, replyTo, isUrgent }: Writing): void {
    const since = this.writing;
    this.set({
      text: [text, since.text].filter(Boolean).join("\n"),
      files: [...files, ...since.files],
      replyTo: replyTo ?? since.replyTo,
      isUrgent: isUrgent || since.isUrgent,
    });
  }

  attach(files: File[]): void {
    const tooLarge = files.find(({ size }) => size > MAX_FILE);
    const added = files.filter(({ size }) => size <= MAX_FILE).map(keepFile);
    this.set({ files: [...this.writing.files, ...added] });
    this.#report(
      tooLarge && new Failure(
        `${safeFileName(tooLarge.name)} is larger than the limit of ${formatSize(MAX_FILE)}`,
        "Split it, or make it smaller.",
      ),
    );
  }

  async shrink(file: KeptFile): Promise<void> {
    try {
      const smaller = await shrink(await fileOf(file));
      this.set({
        files: this.writing.files.map((it) => it.id === file.id ? keepFile(smaller) : it),
      });
    } catch (error) {
      this.#report(error as Failure);
    }
  }

  detach(file: KeptFile): void {
    this.set({ files: this.writing.files.filter(({ id }) => id !== file.id) });
  }

  /** A message holds one file, so the text goes with the first. */
  send(): void {
    if (this.isEmpty) return;
    const [{ writing }, outbox] = [this, outboxFor(this.api)];
    const [text, { files }] = [writing.text.trimEnd(), writing];
    try {
      requireSendable(text, files[0]?.size);
    } catch (error) {
      return this.#report(error as Failure);
    }
    outbox.add({ ...writing, ...this.#address, text, files: files.slice(0, 1) });
    for (const file of files.slice(1)) outbox.add({ ...this.#address, text: "", files: [file] });
    drafts.delete(this.#name);
    this.#report(undefined);
  }

  #report(failure: Failure | undefined): void {
    failures.set(this.#name, failure);
    changed();
  }
}

export function draftFor(api: ChatApi, conversation: string): Draft {
  return new Draft(api, conversation);
}

/** Release 0.2.0 kept a draft's text in the tab's own storage. */
export function adoptTabDrafts(api: ChatApi): void {
  for (const [conversation, text] of takeAll(`draft ${api.node ?? ""} `)) {
    draftFor(api, conversation).restore({ text, files: [] });
  }
}
