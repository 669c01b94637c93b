// A guest with no browser, which speaks the portal's API and keeps nothing.
import { randomBytes } from "node:crypto";
import { Failure } from "../base/failure.ts";
import type { Attachment } from "../chat/model/sendable.ts";
import {
  draft,
  type Letter,
  readContent,
  type Recipient,
  signLetter,
  verifyLetter,
} from "../chat/model/letter.ts";
import { type LetterStatus, signReceipt } from "../chat/model/receipt.ts";
import { NodeKeys } from "../directory/keys.ts";
import { guestName, signVisit } from "../directory/visit.ts";
import { type Greeting, GUEST_API, type MailAnswer, signedEntry } from "../guests/protocol.ts";
import type { GuestDevice } from "./guest_device.ts";

/** Milliseconds. A laptop answers even a request for mail sooner. */
const TIMEOUT = 25_000;

export class ScriptedGuest implements Recipient {
  readonly keys = new NodeKeys(randomBytes(32).toString("hex"));
  readonly key = this.keys.publicKey;
  readonly box = this.keys.box;
  readonly name: string;
  token = "";
  #last: Partial<MailAnswer> = {};

  constructor(readonly device: GuestDevice, readonly displayName: string) {
    this.name = guestName(displayName, this.key);
  }

  /** A refusal is thrown, as a Failure. */
  async post<T>(path: string, body: object): Promise<T> {
    const response = await this.device.fetch(`${GUEST_API}/${path}`, {
      method: "POST",
      signal: AbortSignal.timeout(TIMEOUT),
      headers: { authorization: `Bearer ${this.token}` },
      body: body instanceof Uint8Array ? body.slice() : JSON.stringify(body),
    });
    const answer = await response.json();
    if (!response.ok) throw new Failure(answer.error, answer.remedy);
    return answer;
  }

  async enter(): Promise<this> {
    const { host: { key }, challenge } = await this.post<Greeting>("hello", {});
    const [visit, proof] = [
      signVisit(this.keys, this.displayName, key, Date.now()),
      this.keys.sign(signedEntry(key, challenge)),
    ];
    this.token = (await this.post<{ token: string }>("enter", { visit, challenge, proof })).token;
    this.#last = {};
    return this;
  }

  async send(to: Recipient | undefined, text: string, file?: Attachment): Promise<Letter> {
    const drafted = await draft(this.keys, to, { text, attachment: file, time: Date.now() });
    const letter = signLetter(this.keys, this.name, drafted, { clock: Date.now() });
    let status = await this.post<LetterStatus>("letter", {
      text: letter.text,
      signature: letter.signature,
    });
    while (status.is === "partial") {
      status = await this.post(
        `chunk?id=${letter.id}&index=${status.chunk}`,
        drafted.chunks[status.chunk],
      );
    }
    return letter;
  }

  /** Waits for news, hands on the texts that have come, and signs for them. */
  async receive(take: (text: string) => void): Promise<void> {
    const { cursor, seen, peopleSeen } = this.#last;
    const { room, direct } = this.#last = await this.post<MailAnswer>("mail", {
      cursor,
      seen,
      peopleSeen,
      own: [],
    });
    const letters = [...room, ...direct].map((it) => verifyLetter(it)!);
    for (const letter of letters) take((await readContent(letter, this.keys))!.text);
    if (letters.length === 0) return;
    await this.post(
      "receipts",
      letters.map(({ id, to }) => {
        const kind = to ? "receipt" : "holding";
        return { id, kind, signature: signReceipt(this.keys, id, kind) };
      }),
    );
  }
}
