// The modelled channel alone, with no routers on it.
import { Clock } from "../../src/base/timers.ts";
import { LinkTable } from "../../src/sim/link_table.ts";
import { CHANNEL_SETTINGS, Radio } from "../../src/sim/radio.ts";

/** Each frame has 1,000 octets, and a number that counts up from 0. */
export function channel(links, settings = {}, seed = 1) {
  const [clock, table, heard] = [new Clock(0), new LinkTable(), []];
  table.connect(links);
  const hear = (node, { from, number }) => heard.push({ node, from, number, at: clock.now });
  const radio = new Radio(clock, table, { ...CHANNEL_SETTINGS, ...settings }, seed, hear);
  let number = 0;
  const queue = (from, to, count = 1) => {
    for (let sent = 0; sent < count; sent++) {
      radio.send({ from, to, isControl: false, bytes: new Uint8Array(1000), number: number++ });
    }
  };
  /** For a time, or until the channel is quiet. */
  const run = (time = Infinity) => {
    const end = clock.now + time;
    while (clock.nextDue <= end && clock.nextDue < Infinity) clock.runNext();
    if (time < Infinity) clock.now = end;
  };
  /** One at a time. */
  const send = (from, to, count = 1) => {
    for (let sent = 0; sent < count; sent++) {
      queue(from, to);
      run();
    }
  };
  return { clock, table, radio, heard, queue, run, send };
}
