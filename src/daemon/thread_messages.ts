// What the main thread and the routing thread say to each other.
import type { Settings } from "../config/settings.ts";
import type { Answers, RouterEvent } from "./reports.ts";

export interface Launch {
  readonly settings: Settings;
  readonly name: string;
  /** None for an open mesh. */
  readonly secrets: Uint8Array[];
  /** The stored sequence number, or 0. */
  readonly seqNum: number;
  /** The address sizes for which a gateway has set up forwarding. */
  readonly gatewayFamilies: number[];
  readonly port: MessagePort;
  readonly wakeFd: number;
}

export type Command =
  | { type: "ask"; id: number; question: keyof Answers }
  | { type: "follow"; isFollowed: boolean }
  | { type: "rekey"; secrets: Uint8Array[] }
  | { type: "stop" };

export type Reply =
  | { type: "started" }
  | { type: "answer"; id: number; answer: unknown }
  | { type: "events"; events: RouterEvent[] }
  | { type: "reserve"; seqNum: number }
  | { type: "stopped"; failure?: { cause: string; remedy: string } };
