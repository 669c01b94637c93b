// Laptops and guests that run the shipped chat on a virtual clock. The router under it is a stand-in:
// a datagram or a card reaches those on the same side of a partition, unless it is lost.
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { Random } from "../../../src/base/random.ts";
import { primitives } from "../../../src/directory/primitives.ts";
import { VirtualTime } from "../virtual_time.ts";
import { Guest } from "./guest.ts";
import { Laptop } from "./laptop.ts";

/** WebCrypto answers from other threads, at moments that no seed fixes. So nothing is hidden here. */
const UNSEALED = {
  KEM: { Nenc: 32 },
  DeserializePublicKey: (key) => key,
  DeserializePrivateKey: (key) => key,
  Seal: (box, text) => ({ encapsulatedSecret: box, ciphertext: text }),
  Open({ publicKey }, box, text) {
    if (box.join() !== publicKey.join()) throw new Error("It is for another key");
    return text;
  },
};

export class ChatMesh {
  laptops = [];
  guests = [];
  /** The share of datagrams and cards that are lost. */
  loss = 0;
  /** Octets of datagrams and where they went, and a count of cards. */
  sent = { octets: 0, addresses: new Set(), cards: 0 };
  /** Whatever was reported that is no trouble of the disk. */
  errors = [];
  closing = new DisposableStack();
  folder = Deno.makeTempDirSync({
    prefix: "fieldhop-",
    dir: existsSync("/dev/shm") ? "/dev/shm" : undefined,
  });
  #primitives = { ...primitives };

  constructor(seed) {
    this.time = new VirtualTime(seed);
    this.random = new Random(seed, 1);
    primitives.hpke = () => UNSEALED;
    primitives.randomBytes = (size) => this.bytes(size);
  }

  get people() {
    return [...this.laptops, ...this.guests];
  }

  bytes(size) {
    const words = Uint32Array.from({ length: 8 }, () => this.random.below(2 ** 32));
    return Buffer.alloc(size, new Uint8Array(words.buffer));
  }

  addLaptop(settings) {
    return this.laptops[this.laptops.length] = new Laptop(this, this.laptops.length + 1, settings);
  }

  addGuest() {
    return this.guests[this.guests.length] = new Guest(this, this.guests.length + 1);
  }

  /** One run of a program on a device. Once it has ended, none of its timers fires. */
  runOn(device) {
    const { time } = this;
    const run = {
      hasEnded: false,
      get now() {
        return time.now;
      },
      get timeOfDay() {
        return time.timeOfDay + device.skew;
      },
      after: (delay, action) => time.after(delay, () => run.hasEnded || action()),
      random: () => time.random(),
    };
    return run;
  }

  inReachOf(laptop) {
    return this.laptops.filter((it) => it !== laptop && it.chat && it.side === laptop.side);
  }

  carry(from, to, deliver, size = 300) {
    if (this.random.chance(this.loss)) return;
    this.time.after(this.delayOf(from, to, size), () => {
      if (this.inReachOf(from).includes(to)) deliver();
    });
  }

  /** Milliseconds that a datagram takes. */
  delayOf(_from, _to, _size) {
    return this.random.between(1, 6);
  }

  /** Routers tell chat of a meeting at the first packet between two parts. */
  partition(sideOf) {
    const before = this.laptops.map((it) => this.inReachOf(it));
    for (const laptop of this.laptops) laptop.side = sideOf(laptop);
    this.laptops.forEach((laptop, at) => {
      if (this.inReachOf(laptop).some((it) => !before[at].includes(it))) laptop.chat?.meeting();
    });
  }

  [Symbol.dispose]() {
    for (const person of this.people) person.stop();
    this.closing.dispose();
    Object.assign(primitives, this.#primitives);
    Deno.removeSync(this.folder, { recursive: true });
  }
}
