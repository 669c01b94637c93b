// Callers and an acceptor on a virtual clock, with a network between them that a test can change.
import { Clock } from "../../src/base/timers.ts";
import { Acceptor } from "../../src/forwarding/tunnel/acceptor.ts";
import { Caller } from "../../src/forwarding/tunnel/caller.ts";
import { formatAddress, parseAddress } from "../../src/ip/address.ts";
import { BUILTIN } from "../../src/security/builtin.ts";
import { MAX_DATAGRAM, TunnelCipher } from "../../src/security/tunnel_cipher.ts";

export const [KEY, OTHER_KEY] = [1, 2].map((it) => new Uint8Array(32).fill(it));
export const PORT = 4500;
const HEADERS = 28;

export const endpoint = (address, port) => ({ address: parseAddress(address), port });
const keyOf = ({ address, port }) => `${formatAddress(address)}:${port}`;

export class Internet {
  clock = new Clock(0);
  /** One way, in milliseconds; in kbit/s; and the largest packet. */
  delay = 350;
  rate = 1000;
  mtu = 1500;
  isLost = (_datagram) => false;
  /** Everything that was sent: `from`, `to`, `bytes` and `at`. */
  sent = [];
  #ends = new Set();
  #busyUntil = new Map();

  run(time) {
    const end = this.clock.now + time;
    while (this.clock.nextDue <= end) this.clock.runNext();
    this.clock.now = end;
  }

  send(from, to, bytes) {
    const { clock } = this;
    const datagram = { from, to, bytes, at: clock.now };
    this.sent.push(datagram);
    const size = HEADERS + bytes.length;
    if (size > this.mtu || this.isLost(datagram)) return true;
    const leavesAt = Math.max(clock.now, this.#busyUntil.get(keyOf(to)) ?? 0) +
      8 * size / this.rate;
    this.#busyUntil.set(keyOf(to), leavesAt);
    clock.at(leavesAt + this.delay, () => {
      const end = this.#ends.values().find(({ at }) => keyOf(at) === keyOf(to));
      end?.side.receive(from, bytes, clock.now);
    });
    return true;
  }

  /** `answered` is what it has on disk. */
  acceptor({ address = "198.51.100.1", secrets = [KEY], answered = new Map() } = {}) {
    const end = this.#end(endpoint(address, PORT), secrets, 0);
    const send = (to, bytes) => end.isRunning && this.send(end.at, to, bytes);
    const remember = () => end.disk = new Map(answered);
    end.side = new Acceptor(end.host, { send, remember }, answered);
    return end;
  }

  /** `names` is what the far end's name resolves to. */
  caller({ node = 1, secrets = [KEY], names = ["198.51.100.1"] } = {}) {
    const end = this.#end(endpoint(`203.0.113.${node}`, 40_000 + this.sent.length), secrets, node);
    end.names = names;
    end.side = new Caller(
      end.host,
      {
        send: (to, bytes) => end.isRunning && this.send(end.at, to, bytes),
        renew: () => end.at = { ...end.at, port: end.at.port + 1 },
        resolve: () =>
          this.clock.after(5, () => end.side.setAddresses(end.names.map(parseAddress))),
      },
      1,
      PORT,
    );
    end.tunnel = end.side.tunnel;
    end.side.start();
    return end;
  }

  #end(at, secrets, node) {
    const own = { node: new Uint8Array(8).fill(node), run: BUILTIN.randomBytes(8) };
    const cipher = new TunnelCipher(own, BUILTIN, new Uint8Array(MAX_DATAGRAM));
    cipher.setSecrets(secrets);
    const end = {
      at,
      isRunning: true,
      changes: [],
      frames: [],
      controls: [],
      host: {
        clock: this.clock,
        cipher,
        newName: () => "tunnel",
        changed: ({ isUp }) => end.changes.push(isUp),
        control: (_, packet) => end.controls.push(packet),
        frame: (_, frame) => end.frames.push(frame),
      },
      crash: () => (end.isRunning = false, this.#ends.delete(end)),
      rekey: (...secrets) => (cipher.setSecrets(secrets), end.side.keysChanged()),
    };
    this.#ends.add(end);
    return end;
  }
}

export function connected(line = {}) {
  const net = Object.assign(new Internet(), line);
  const [base, camp] = [net.acceptor(), net.caller()];
  net.run(10_000);
  return { net, base, camp };
}
