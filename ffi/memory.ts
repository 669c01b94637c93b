/** Memory that C structures point into. Its addresses are written without making a BigInt. */
export class Memory {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly words: Uint32Array<ArrayBuffer>;
  readonly #address: number;
  readonly base: bigint;

  constructor(size: number) {
    const buffer = new ArrayBuffer((size + 7) & ~7);
    this.bytes = new Uint8Array(buffer);
    this.words = new Uint32Array(buffer);
    // User addresses have 48 bits, which a number holds exactly.
    this.base = Deno.UnsafePointer.value(Deno.UnsafePointer.of(buffer));
    this.#address = Number(this.base);
  }

  /** Stores at octet `at` a pointer to octet `offset` of `target`. */
  setPointer(at: number, target: Memory, offset: number): void {
    const address = target.#address + offset;
    this.words[at >> 2] = address;
    this.words[(at >> 2) + 1] = address / 2 ** 32;
  }

  /** Stores at octet `at` a struct iovec for `target[start, end)`. */
  setVector(at: number, target: Memory, start: number, end: number): void {
    this.setPointer(at, target, start);
    this.words[(at >> 2) + 2] = end - start;
  }
}

export const VECTOR_SIZE = 16;
