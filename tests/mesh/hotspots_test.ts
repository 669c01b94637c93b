import assert from "node:assert/strict";
import { joinHotspots } from "../../bench/hotspot_tree.ts";
import { assertReaches, capture, FIELDHOP, keyFile, labTest } from "../support/lab.ts";

labTest("in a tree of hotspots, a station sends no search back", 0, [], async (lab) => {
  const [, n2, n3, n4] = await joinHotspots(lab, [[1, 2], [1, 3], [3, 4]]);
  // A slow host must not use up the attempts that may be thinned.
  await lab.start(...keyFile(lab), "--set", "aodv.rreq_wait_time=5s");
  const sent = `udp and src ${n3.linkLocal} and dst ff02::6d`;
  const stops = [await capture(lab, n3, sent, "fh0ap"), await capture(lab, n3, sent, "fh0sta")];
  await assertReaches(n2, n4.ipv4);
  const hasSearch = async (stop) =>
    (await n3.attempt(...FIELDHOP, "decode", await stop())).stdout.split(/[;\n]/).some((it) =>
      it.includes(`${n2.ipv4}/32`) && it.includes(`seeks ${n4.ipv4}`)
    );
  assert.deepEqual(await Promise.all(stops.map(hasSearch)), [true, false]);
});
