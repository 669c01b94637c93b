/** The round trip to a neighbour in milliseconds, estimated as in RFC 6298. */
export class RoundTrip {
  smoothed: number | undefined;
  #variation = 0;

  sample(time: number): void {
    if (this.smoothed === undefined) {
      this.smoothed = time;
      this.#variation = time / 2;
    } else {
      this.#variation += (Math.abs(this.smoothed - time) - this.#variation) / 4;
      this.smoothed += (time - this.smoothed) / 8;
    }
  }

  /** How long an answer may take. */
  get timeout(): number {
    return (this.smoothed ?? 0) + 4 * this.#variation;
  }
}
