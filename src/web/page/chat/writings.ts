// What the user has written and chat has not taken yet: drafts, and messages that were sent.
import type { Problem } from "../../protocol.ts";
import { Kept } from "./kept.ts";
import { dropFilesBut, type KeptFile } from "./kept_files.ts";

export interface Writing {
  readonly text: string;
  readonly files: KeptFile[];
  /** Only the id, so that no quote outlasts its message. */
  readonly replyTo?: string;
  readonly isUrgent?: boolean;
}

/** It has one file at most. */
export interface Unsent extends Writing {
  readonly token: string;
  /** As whom and in which network it was written. It goes as no other. */
  readonly sender?: string;
  readonly conversation: string;
  /** Later than that of any before it, whatever the clock does. */
  readonly time: number;
  /** It is not tried again until the user says so. */
  readonly refusal?: Problem;
}

/** By sender and conversation. */
export const drafts = new Kept<Writing>("draft");
/** By token. */
export const unsent = new Kept<Unsent>("unsent");

export function dropUnusedFiles(): void {
  dropFilesBut(() => [...drafts.all, ...unsent.all].flatMap(({ files }) => files));
}
