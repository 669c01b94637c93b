// At a gateway: whether the uplink leads anywhere, by the traffic that crosses it. One host that is
// down looks the same as an uplink that is, so a silent gateway only yields, and goes on serving.
import type { Uses } from "../../aodv/parts.ts";
import type { Gateway } from "../../aodv/router_clients.ts";
import type { Timer } from "../../base/timers.ts";
import { IPV4_SIZE, IPV6_SIZE, isPrivate } from "../../ip/address.ts";
import type { IpPacket } from "../../ip/packet.ts";
import { contains } from "../../ip/prefix.ts";
import { Connections } from "./connections.ts";
import { isAnswer } from "./questions.ts";

/** Milliseconds without an answer. A phone's line often pauses for a few seconds. */
const SILENCE = 8_000;
/** TCP sends a lost segment this often within that time. */
const QUESTIONS = 4;
/** Questions count as one if they come within this time, and an answer is given as long to come. */
const ROUND = 900;

/** The questions since the last answer, in one address family. */
interface Unanswered {
  count: number;
  firstAt: number;
  lastAt: number;
  verdict?: Timer;
  isSilent: boolean;
}

const none = (): Unanswered => ({ count: 0, firstAt: 0, lastAt: -Infinity, isSilent: false });

export class UplinkWatch {
  /** When the uplink was last tried. While it is silent, that was in vain. */
  triedAt = -Infinity;
  readonly #families = new Map([[IPV4_SIZE, none()], [IPV6_SIZE, none()]]);
  readonly #connections = new Connections();
  #hasCheckFailed = false;

  constructor(private readonly router: Uses<"clients">, private readonly gateway: Gateway) {}

  /** A packet from the mesh goes to the host. */
  sent(packet: IpPacket): void {
    if (!this.#isFar(packet, packet.destinationAt)) return;
    const { now } = this.router;
    const connection = this.#connections.find(packet, now) ?? this.#connections.add(packet, 0, now);
    if (connection.asks(packet, now)) this.#asked(packet.addressSize, 1);
  }

  /** A packet from the host goes into the mesh. */
  received(packet: IpPacket): void {
    if (!this.#isFar(packet, packet.sourceAt)) return;
    this.#connections.answeredBy(packet, this.router.now);
    if (isAnswer(packet)) this.#answered(packet.addressSize);
  }

  /** No DNS server had an answer. A resolver tries half as often as TCP, so this counts twice. */
  lookUpFailed(): void {
    this.#asked(IPV4_SIZE, 2);
  }

  /** The host that the user named has answered in this family, or in none. */
  checked(addressSize: number | undefined): void {
    this.triedAt = this.router.now;
    this.#hasCheckFailed = addressSize === undefined;
    if (addressSize) this.#answered(addressSize);
    this.#update();
  }

  /** The uplink has changed, so what was found of it no longer holds. */
  restart(): void {
    for (const size of this.#families.keys()) this.#answered(size);
    this.#update();
  }

  #asked(addressSize: number, weight: number): void {
    const { now, clock } = this.router;
    const family = this.#families.get(addressSize)!;
    this.triedAt = now;
    const isNews = family.count < QUESTIONS && now - family.lastAt >= ROUND;
    if (!isNews || !this.#hasDefault(addressSize)) return;
    if (family.count === 0) family.firstAt = now;
    family.lastAt = now;
    family.count += weight;
    if (family.count < QUESTIONS) return;
    family.verdict = clock.at(Math.max(family.firstAt + SILENCE, now + ROUND), () => {
      family.isSilent = true;
      this.#update();
    });
  }

  #answered(addressSize: number): void {
    const family = this.#families.get(addressSize)!;
    family.count = 0;
    family.lastAt = -Infinity;
    family.verdict?.cancel();
    if (!family.isSilent) return;
    family.isSilent = false;
    this.#update();
  }

  #update(): void {
    const { silent } = this.gateway;
    for (const [size, family] of this.#families) {
      const isSilent = (family.isSilent || this.#hasCheckFailed) && this.#hasDefault(size);
      if (isSilent === silent.has(size)) continue;
      if (isSilent) silent.add(size);
      else silent.delete(size);
      this.router.report({ type: "uplink", addressSize: size, isSilent });
    }
  }

  #hasDefault(addressSize: number): boolean {
    return this.gateway.reach.some((it) => it.length === 0 && it.address.length === addressSize);
  }

  /** A phone without a signal still answers, and so may its provider's own network. */
  #isFar({ bytes, addressSize: size }: IpPacket, at: number): boolean {
    const { reach } = this.gateway;
    const { clients } = this.router;
    if (!clients.isExternal(bytes, at, size) || clients.find(bytes, at, size)) return false;
    for (let index = 0; index < reach.length; index++) {
      if (reach[index].length > 0 && contains(reach[index], bytes, at, size)) return false;
    }
    return !isPrivate(bytes, at, size);
  }
}
