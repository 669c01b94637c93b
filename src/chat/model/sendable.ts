// What a message may hold.
import { Failure } from "../../base/failure.ts";
import { MAX_FILE, MAX_TEXT } from "../../control/chat_reports.ts";

export interface Attachment {
  readonly name: string;
  readonly bytes: Uint8Array;
}

export function requireSendable(text: string, fileSize: number | undefined): void {
  const octets = (size: number) => `${size.toLocaleString("en")} bytes`;
  if (fileSize === undefined && text.trim() === "") {
    throw new Failure("The message is empty", "Give some text, or a file.");
  }
  const { length } = new TextEncoder().encode(text);
  if (length > MAX_TEXT) {
    throw new Failure(
      `The text has ${octets(length)}, and the limit is ${octets(MAX_TEXT)}`,
      "Shorten it, or send it as a file.",
    );
  }
  if (fileSize !== undefined && fileSize > MAX_FILE) {
    throw new Failure(
      `The file is larger than the limit of ${MAX_FILE / 1e6} MB`,
      "Split it, or make it smaller.",
    );
  }
}
