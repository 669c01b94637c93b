// Which file a session sends next. Urgent ones go first, and otherwise the one with the least left,
// counted once more for each newer file. So a file is finished before the next is begun, the news
// overtakes a backlog, and a small file does not wait for a large one.
import { CHUNK_SIZE } from "../model/letter.ts";

export interface QueuedFile {
  readonly id: string;
  /** The chunk that the peer wants next, and those that were sent to it. */
  next: number;
  readonly sent: Set<number>;
}

export interface FileFacts {
  readonly clock: number;
  readonly weight: number;
  readonly isUrgent: boolean;
}

export class FileQueue {
  readonly #files = new Map<string, QueuedFile & FileFacts & { rank: number }>();
  /** Of the finished ones too, or the oldest would rise in rank with each. */
  readonly #clocks: number[] = [];

  get isEmpty(): boolean {
    return this.#files.size === 0;
  }

  get first(): QueuedFile | undefined {
    let best: { file: QueuedFile; isUrgent: boolean; cost: number } | undefined;
    for (const file of this.#files.values()) {
      const { isUrgent, rank, weight, sent } = file;
      const cost = rank * (weight - sent.size * CHUNK_SIZE);
      if (!best || (isUrgent === best.isUrgent ? cost < best.cost : isUrgent)) {
        best = { file, isUrgent, cost };
      }
    }
    return best?.file;
  }

  /** `facts` is asked once for each file, and gives nothing if its letter has gone. */
  wanted(id: string, next: number, facts: () => FileFacts | undefined): void {
    const known = this.#files.get(id);
    if (known) return void (known.next = next);
    const file = facts();
    if (!file) return;
    for (const other of this.#files.values()) if (other.clock < file.clock) other.rank++;
    const rank = this.#clocks.reduce((rank, clock) => rank + +(clock > file.clock), 1);
    this.#clocks.push(file.clock);
    this.#files.set(id, { ...file, id, next, rank, sent: new Set() });
  }

  remove(id: string): void {
    this.#files.delete(id);
  }
}
