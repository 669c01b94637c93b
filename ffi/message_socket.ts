// A socket that carries whole messages, one at a time, and with them descriptors (unix(7)).
import { check, CLOEXEC, closingOnError, cString, libc } from "./libc.ts";
import { Memory } from "./memory.ts";
import { CONTROL, CONTROL_ROOM, HEADER, MessageHeaders, SOCKADDR_SIZE } from "./message_headers.ts";

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const SOCK_SEQPACKET = 5;
const SCM_RIGHTS = { level: 1, type: 1 };
const MSG = { dontWait: 0x40, noSignal: 0x4000, closeOnExec: 0x40000000 } as const;
const F_SETFD = 2;
export const MAX_SIZE = 0x30000;

export interface Received {
  /** Empty once the other end of a pair has closed. */
  readonly bytes: Uint8Array;
  readonly fds: number[];
  /** The sender's struct sockaddr, to answer to. */
  readonly from: Uint8Array;
}

const header = new MessageHeaders(1);
const payload = new Memory(MAX_SIZE);

export class MessageSocket {
  constructor(readonly fd: number) {}

  static pair(): [MessageSocket, MessageSocket] {
    const fds = new Int32Array(2);
    check(libc.socketpair(AF_UNIX, SOCK_SEQPACKET | CLOEXEC, 0, fds), "socketpair");
    return [new MessageSocket(fds[0]), new MessageSocket(fds[1])];
  }

  /** To a datagram socket at a path. An empty name makes the kernel choose one, for the answers. */
  static connect(path: string): MessageSocket {
    const fd = check(libc.socket(AF_UNIX, SOCK_DGRAM | CLOEXEC, 0), "socket");
    return closingOnError(fd, () => {
      const name = Uint8Array.of(AF_UNIX, 0, ...cString(path));
      check(libc.bind(fd, name, 2), "bind");
      check(libc.connect(fd, name, name.length), "connect");
      return new MessageSocket(fd);
    });
  }

  /** Whether a program that this one starts, or becomes, gets the socket too. */
  setInherited(isInherited: boolean): void {
    check(libc.fcntl(this.fd, F_SETFD, isInherited ? 0 : 1), "fcntl");
  }

  /** It never waits. False if the message was not taken. */
  send(bytes: Uint8Array, { fds = [], to }: { fds?: number[]; to?: Uint8Array } = {}): boolean {
    const length = CONTROL.data + 4 * fds.length;
    if (bytes.length > MAX_SIZE || length > CONTROL_ROOM) return false;
    payload.bytes.set(bytes);
    header.setVector(header.vectorAt(0), payload, 0, bytes.length);
    header.bytes.set(to ?? [], header.nameAt(0));
    header.setField(0, HEADER.nameLength, to?.length ?? 0);
    header.setControl(0, { ...SCM_RIGHTS, length }, 0);
    header.words.set(fds, (header.controlAt(0) + CONTROL.data) >> 2);
    header.setField(0, HEADER.controlLength, fds.length > 0 ? (length + 7) & ~7 : 0);
    const count = libc.sendmmsg(this.fd, header.bytes, 1, MSG.dontWait | MSG.noSignal);
    payload.bytes.fill(0, 0, bytes.length);
    return count === 1;
  }

  /** Undefined if nothing is waiting. Unless they are wanted, the kernel drops any descriptors. */
  receive(wantsDescriptors = false): Received | undefined {
    header.setVector(header.vectorAt(0), payload, 0, MAX_SIZE);
    header.setField(0, HEADER.nameLength, SOCKADDR_SIZE);
    header.setField(0, HEADER.controlLength, wantsDescriptors ? CONTROL_ROOM : 0);
    if (libc.recvmmsg(this.fd, header.bytes, 1, MSG.dontWait | MSG.closeOnExec, null) < 1) return;
    const [name, control] = [header.nameAt(0), header.controlAt(0)];
    const length = header.field(0, HEADER.controlLength) && header.words[control >> 2];
    const bytes = payload.bytes.slice(0, header.field(0, HEADER.received));
    payload.bytes.fill(0, 0, bytes.length);
    return {
      bytes,
      fds: [...header.words.subarray((control + CONTROL.data) >> 2, (control + length) >> 2)],
      from: header.bytes.slice(name, name + header.field(0, HEADER.nameLength)),
    };
  }

  close(): void {
    libc.close(this.fd);
  }
}
