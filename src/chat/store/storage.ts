// Room for files: under the storage limit, and above a floor of free disk. Texts may go beyond both.
import { statfsSync } from "node:fs";
import { formatSize } from "../../base/units.ts";
import type { Settings } from "../../config/settings.ts";
import type { Database } from "./database.ts";
import type { History } from "./history.ts";

const MEGABYTE = 1e6;
/** What texts that are not to this node may take beyond the limit, which only a flood would fill. */
const TEXT_RESERVE = 500 * MEGABYTE;

export interface StorageHost {
  readonly history: History;
  readonly settings: Settings["chat"];
  giveUp(id: string): void;
  warn(text: string): void;
}

export class Storage {
  /** The last thing that went wrong for want of room. */
  warning: string | undefined;

  constructor(private readonly db: Database, private readonly host: StorageHost) {}

  get hasRoomForText(): boolean {
    return this.db.size < this.host.settings.storageLimitMb * MEGABYTE + TEXT_RESERVE;
  }

  /** Whether a file would fit, if need be in place of others' old ones. The user is told if not. */
  canFit(octets: number): boolean {
    if (this.#toGiveUp(octets)) return true;
    this.#warn(
      "Chat has no room for a file, which stays with its sender. " +
        "Free some disk, raise chat.storage_limit_mb, or see `fieldhop delete`.",
    );
    return false;
  }

  /** Gives up nothing unless that makes enough room. */
  makeRoom(octets: number): void {
    const files = this.#toGiveUp(octets) ?? [];
    if (files.length === 0) return;
    for (const { id } of files) this.host.giveUp(id);
    const size = formatSize(files.reduce((sum, it) => sum + it.size, 0));
    this.#warn(
      `To make room, chat has given up ${size} of the oldest files that others sent to the room.`,
    );
  }

  #toGiveUp(octets: number): { id: string; size: number }[] | undefined {
    let lacking = octets - this.#free();
    if (lacking <= 0) return [];
    const files = this.host.history.othersFiles();
    const last = files.findIndex(({ size }) => (lacking -= size) <= 0);
    return last < 0 ? undefined : files.slice(0, last + 1);
  }

  #free(): number {
    const { db, host: { settings } } = this;
    const { bsize, bavail, blocks } = statfsSync(db.path);
    const floor = Math.min(settings.freeDiskMb * MEGABYTE, blocks * bsize / 10);
    return Math.min(settings.storageLimitMb * MEGABYTE - db.size, bavail * bsize - floor);
  }

  #warn(text: string): void {
    if (text !== this.warning) this.host.warn(this.warning = text);
  }
}
