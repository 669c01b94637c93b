// What the main thread and chat's worker say to each other.
import type { Settings } from "../config/settings.ts";
import type { ChatCard } from "../directory/messages.ts";
import type { Prefix } from "../ip/prefix.ts";
import type { Desk } from "./desk.ts";
import type { Endpoint } from "./exchanges.ts";
import type { Addressee } from "./letter.ts";

/** The part of a node's card that the worker decides. */
export type Holdings = Pick<ChatCard, "room" | "cargo" | "seeks">;

export interface Whereabouts {
  readonly key: string;
  readonly endpoint: Endpoint | undefined;
  readonly isMember: boolean;
}

export interface Launch {
  readonly path: string;
  /** An earlier worker of this run has read the whole database, which takes a while, and ended well. */
  readonly isChecked: boolean;
  readonly seed: string;
  readonly name: string;
  readonly settings: Settings["chat"];
  readonly subnets: readonly Prefix[];
  readonly contacts: Whereabouts[];
}

export type Command =
  | { type: "launch"; launch: Launch }
  | { type: "ask"; id: number; question: keyof Desk; values: unknown[] }
  | { type: "heard"; peer: Whereabouts; card: ChatCard }
  | { type: "stop" };

export interface Trouble {
  readonly cause: string;
  readonly remedy: string;
}

/** What the worker says of its own accord. */
export type News =
  | { type: "holdings"; holdings: Holdings; isCall: boolean }
  | { type: "changed"; conversations: string[] }
  | { type: "met"; author: Addressee }
  | { type: "retired" }
  | { type: "trouble"; trouble: Trouble };

export type Reply =
  | News
  | { type: "idle" }
  | { type: "answer"; id: number; answer?: unknown; trouble?: Trouble }
  | { type: "stopped"; trouble?: Trouble };
