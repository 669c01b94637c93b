// An array of struct mmsghdr, each with its own iovec, address and control data (recvmmsg(2)).
import { Memory, VECTOR_SIZE } from "./memory.ts";

export const SOCKADDR_SIZE = 28;

export const HEADER = {
  size: 64,
  name: 0,
  nameLength: 8,
  vectors: 16,
  vectorCount: 24,
  control: 32,
  controlLength: 40,
  received: 56,
} as const;

/** struct cmsghdr, followed by one int. */
export const CONTROL = { size: 24, length: 0, level: 8, type: 12, data: 16 } as const;
/** Two of those, and one with a struct timespec. */
export const CONTROL_ROOM = 2 * CONTROL.size + CONTROL.data + 16;

export interface ControlKind {
  readonly level: number;
  readonly type: number;
  readonly length: number;
}

const NAME_ROOM = 32;
const EXTRAS_SIZE = VECTOR_SIZE + NAME_ROOM + CONTROL_ROOM;

export class MessageHeaders extends Memory {
  constructor(readonly capacity: number) {
    super(capacity * (HEADER.size + EXTRAS_SIZE));
    for (let index = 0; index < capacity; index++) {
      const at = index * HEADER.size;
      this.setPointer(at + HEADER.name, this, this.nameAt(index));
      this.setPointer(at + HEADER.vectors, this, this.vectorAt(index));
      this.setPointer(at + HEADER.control, this, this.controlAt(index));
      this.setField(index, HEADER.nameLength, SOCKADDR_SIZE);
      this.setField(index, HEADER.vectorCount, 1);
    }
  }

  field(index: number, field: number): number {
    return this.words[(index * HEADER.size + field) >> 2];
  }

  setField(index: number, field: number, value: number): void {
    this.words[(index * HEADER.size + field) >> 2] = value;
  }

  /** Writes an entry of a message's control data, and the first word of its value. Returns its end. */
  setControl(
    index: number,
    { level, type, length }: ControlKind,
    value: number,
    offset = 0,
  ): number {
    const at = this.controlAt(index) + offset;
    this.words[(at + CONTROL.length) >> 2] = length;
    this.words[(at + CONTROL.level) >> 2] = level;
    this.words[(at + CONTROL.type) >> 2] = type;
    this.words[(at + CONTROL.data) >> 2] = value;
    return offset + (length + 7 & ~7);
  }

  /** Where the value of that kind lies in a received message's control data, or 0. */
  findControl(index: number, { level, type }: Pick<ControlKind, "level" | "type">): number {
    const { words } = this;
    const start = this.controlAt(index);
    const end = start + this.field(index, HEADER.controlLength);
    for (let at = start; at < end; at += (words[(at + CONTROL.length) >> 2] + 7) & ~7) {
      const isIt = words[(at + CONTROL.level) >> 2] === level &&
        words[(at + CONTROL.type) >> 2] === type;
      if (isIt) return at + CONTROL.data;
    }
    return 0;
  }

  vectorAt(index: number): number {
    return this.capacity * HEADER.size + index * EXTRAS_SIZE;
  }

  nameAt(index: number): number {
    return this.vectorAt(index) + VECTOR_SIZE;
  }

  controlAt(index: number): number {
    return this.nameAt(index) + NAME_ROOM;
  }
}
