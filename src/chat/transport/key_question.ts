// Asks by unicast which key the node at an address has. The question is a `hello` from nobody, which
// every release answers with its key, and which needs no further port in anybody's firewall.
import { setTimeout as sleep } from "node:timers/promises";
import { realEnvironment } from "../../base/environment.ts";
import { sameBytes } from "../../ip/bytes.ts";
import type { Prefix } from "../../ip/prefix.ts";
import { decodeDatagram, encodeDatagram } from "./datagram.ts";
import { type Endpoint, Exchanges } from "./exchanges.ts";
import { ChatSockets } from "./sockets.ts";

const line = (value: unknown) => new TextEncoder().encode(`${JSON.stringify(value)}\n`);

const QUESTION = line({
  type: "hello",
  key: "00".repeat(32),
  room: { digest: "00".repeat(8), count: 0 },
  invites: false,
});
/** Milliseconds for the acknowledgement of the answer to leave. */
const LINGER = 10;

/** Undefined if nothing answers there. */
export async function askKey(subnets: Prefix[], to: Endpoint): Promise<string | undefined> {
  using exchanges: Exchanges = new Exchanges(realEnvironment, {
    send: (...it) => sockets?.send(...it),
    answer: () => Promise.resolve(undefined),
    malformed() {},
  });
  const sockets = await ChatSockets.open(subnets, 0, (...it) => exchanges.receive(...it))
    .catch(() => undefined);
  if (!sockets) return undefined;
  const answer = await exchanges.request(to, QUESTION);
  await sleep(LINGER);
  await sockets.close();
  return new TextDecoder().decode(answer).match(/"key":"([0-9a-f]{64})"/)?.[1];
}

/** Deals with a datagram of that exchange, so that chat's worker can sleep on. False for any other. */
export function answerKey(
  bytes: Uint8Array,
  key: string,
  reply: (answer: Uint8Array) => void,
): boolean {
  const datagram = decodeDatagram(bytes);
  if (!datagram || datagram.isAnswer) return datagram?.isAck ?? false;
  if (!sameBytes(datagram.body, QUESTION)) return false;
  reply(encodeDatagram({ ...datagram, isAnswer: true, body: line({ key }) }));
  return true;
}
