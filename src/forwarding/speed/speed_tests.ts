// A router's one speed test at a time, its own or another's. The router takes the datagrams before
// the host sees them, so no port is open, no firewall is in the way, and only the mesh can send one.
import type { Uses } from "../../aodv/parts.ts";
import { ExpiringMap } from "../../base/expiring_map.ts";
import { TokenBucket } from "../../base/token_bucket.ts";
import type { Address } from "../../ip/address.ts";
import { keyOf, sameBytes, uintOf } from "../../ip/bytes.ts";
import type { IpPacket } from "../../ip/packet.ts";
import { contains, type Prefix } from "../../ip/prefix.ts";
import { Answering } from "./answering.ts";
import { Asking, type SpeedOrder, type SpeedProblem, type SpeedResult } from "./asking.ts";
import {
  dataSize,
  decodeSpeed,
  encodeSpeed,
  type Ends,
  isTurnedAway,
  REFUSALS,
  SPEED_PORT,
  type SpeedMessage,
  TOKEN_SIZE,
  TYPE,
  VERSION,
} from "./wire.ts";

export interface SpeedHost {
  /** This router's addresses, each with the length of the mesh's prefix. They may move. */
  readonly subnets: readonly Prefix[];
  send(packet: IpPacket): void;
  /** Octets that nobody can guess. */
  secret(size: number): Uint8Array;
}

/** Tests that others may have of this router: in a row, and then a second. */
const TESTS = { burst: 12, perSecond: 1 / 30 } as const;
/** A second, to those that have shown no token. None is larger than what it answers. */
const GREETINGS = 20;
const OFFERS = { lifetime: 10_000, most: 256 } as const;

export class SpeedTests {
  #asking: { other: Address; test: Asking } | undefined;
  #answering: { other: Address; token: number; test: Answering } | undefined;
  /** The token that was sent to each address. */
  readonly #offers: ExpiringMap<string, number>;
  readonly #tests = new TokenBucket(TESTS.perSecond, TESTS.burst);
  readonly #greetings = new TokenBucket(GREETINGS, GREETINGS);

  constructor(private readonly router: Uses<"routes">, private readonly host: SpeedHost) {
    this.#offers = new ExpiringMap(router.clock, OFFERS.lifetime, OFFERS.most);
  }

  /** `other` is another router's mesh address. */
  start(
    other: Address,
    order: SpeedOrder,
    done: (outcome: SpeedResult | SpeedProblem) => void,
  ): void {
    const { router, host } = this;
    const own = host.subnets.find((it) => contains(it, other))?.address;
    if (!own) return done({ problem: "unreachable" });
    if (this.#asking || this.#answering?.test.isOver === false) return done({ problem: "testing" });
    const ends = { own, other, otherPort: SPEED_PORT };
    const test = new Asking(
      router.clock,
      { number: uintOf(host.secret(4)), dataSize: dataSize(own), order },
      (message) => host.send(encodeSpeed(ends, message)),
      (outcome) => {
        this.#asking = undefined;
        const isAway = "problem" in outcome && outcome.problem === "silent" &&
          !router.routes.best(other);
        done(isAway ? { problem: "unreachable" } : outcome);
      },
    );
    this.#asking = { other, test };
  }

  stop(): void {
    this.#asking?.test.end({ problem: "stopped" });
  }

  /** Called for each packet that has crossed the mesh for this host. True if it belongs to a test. */
  take(packet: IpPacket): boolean {
    const asking = this.#asking;
    if (asking && isTurnedAway(packet) && sameBytes(packet.source(), asking.other)) {
      asking.test.end({ problem: "older" });
      return true;
    }
    const message = decodeSpeed(packet);
    if (!message) return false;
    const { ends, ends: { own, other }, type, version } = message;
    const subnet = this.host.subnets.find(({ address }) => sameBytes(address, own));
    // It is for a host behind this router.
    if (!subnet) return false;
    // A gateway or a LAN's router may have let it in.
    if (!contains(subnet, other)) return true;
    if (type !== TYPE.refusal && version !== VERSION) this.#refuse(ends, message, "version");
    else if (type === TYPE.hello) this.#greet(ends, message);
    else {
      if (asking && sameBytes(other, asking.other)) asking.test.receive(message);
      if (type !== TYPE.refusal) this.#answer(ends, message);
    }
    return true;
  }

  /** Nothing is spent on an address until it has shown that it gets what is sent to it. */
  #greet(ends: Ends, hello: SpeedMessage): void {
    if (!this.#isFreeFor(ends, hello) || !this.#greetings.take(this.router.now)) return;
    const key = keyOf(ends.other);
    const token = this.#offers.get(key) ?? uintOf(this.host.secret(TOKEN_SIZE));
    this.#offers.set(key, token);
    this.host.send(encodeSpeed(ends, { type: TYPE.welcome, test: hello.test, token, values: [] }));
  }

  #answer(ends: Ends, message: SpeedMessage): void {
    const [{ other }, { test, token, type }] = [ends, message];
    if (this.#answering?.token !== token || !sameBytes(this.#answering.other, other)) {
      if (type !== TYPE.echo || this.#offers.get(keyOf(other)) !== token) return;
      if (!this.#isFreeFor(ends, message)) return;
      this.#offers.delete(keyOf(other));
      this.#tests.take(this.router.now);
      this.#answering?.test.end();
      const say = (type: number, ...values: number[]) =>
        this.host.send(encodeSpeed(ends, { type, test, token, values }));
      this.#answering = {
        other,
        token,
        test: new Answering(this.router.clock, say, dataSize(other)),
      };
    }
    this.#answering.test.receive(message);
  }

  /** If not, the asker is told. It may replace a test of its own, whose end may have been lost. */
  #isFreeFor(ends: Ends, message: SpeedMessage): boolean {
    const [running, wait] = [this.#answering, this.#tests.readyAt - this.router.now];
    if (this.#asking || (running?.test.isOver === false && !sameBytes(running.other, ends.other))) {
      this.#refuse(ends, message, "busy");
    } else if (wait > 0) {
      // A repeated hello may come after its own test has used up the last turn.
      if (running?.test.isOver !== false) this.#refuse(ends, message, "resting", wait);
    } else return true;
    return false;
  }

  #refuse(ends: Ends, { test }: SpeedMessage, reason: typeof REFUSALS[number], wait = 0): void {
    if (!this.#greetings.take(this.router.now)) return;
    const values = [REFUSALS.indexOf(reason), wait];
    this.host.send(encodeSpeed(ends, { type: TYPE.refusal, test, token: 0, values }));
  }
}
