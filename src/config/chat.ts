// The [chat] table.
import { count, DISPLAY_NAME, duration, flag, section, text } from "../base/values.ts";

const HOUR = 3_600_000;
const megabytes = count(1, 1_000_000);

/** The bit of a datagram's flags by which this host's rules know a piece of a file. */
export const FILE_FLAG = { at: 1, bit: 4 } as const;

export const chat = section({
  enabled: true,
  port: 26270,
  carry: true,
  carryTime: 72 * HOUR,
  quotaMb: 100,
  carryLimitMb: 500,
  storageLimitMb: 5000,
  freeDiskMb: 200,
  displayName: "",
}, {
  enabled: flag,
  port: count(1, 65_535),
  carry: flag,
  carryTime: duration(1000, 720 * HOUR),
  quotaMb: megabytes,
  carryLimitMb: megabytes,
  storageLimitMb: megabytes,
  freeDiskMb: count(0, 1_000_000),
  displayName: text(DISPLAY_NAME, "up to 40 characters, with no control characters"),
});
