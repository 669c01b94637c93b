// The API between a guest's page and the laptop that it is at. A browser keeps its letters and its key
// from one laptop to the next, so fields may be added, but never removed or changed.
import type { Mail, MailQuestion } from "../chat/guests/mail.ts";
import type { Person } from "../control/chat_reports.ts";
import type { ServiceReport } from "../extensions/service_reports.ts";

export const GUEST_API = "/guest/v1";

/** The most letters that one request may name. */
export const MAX_IDS = 200;

export interface Greeting {
  readonly host: { readonly key: string; readonly name: string };
  readonly network: string;
  readonly isOpen: boolean;
  /** To sign, so that nobody enters with a visit that they have only seen. */
  readonly challenge: string;
}

export const signedEntry = (host: string, challenge: string): string =>
  `fieldhop 1 enter ${host} ${challenge}`;

export interface KnownPerson extends Person {
  readonly key: string;
  readonly box: string;
}

export interface MailRequest extends MailQuestion {
  /** The digests in the last answer. With them, this one waits until there is news. */
  readonly seen?: string;
  readonly peopleSeen?: string;
}

export interface MailAnswer extends Mail {
  readonly seen: string;
  readonly peopleSeen: string;
  /** Absent if they are as before. */
  readonly people?: KnownPerson[];
}

/** Names the room's files that this laptop lacks. The guest signs for them again at another. */
export type ReceiptsAnswer = { readonly notYet: string[] } | null;

export type GuestService = Pick<ServiceReport, "service" | "address" | "name" | "title" | "url">;
