// Seeded histories of whole meshes. `deno task histories` runs thousands.
import assert from "node:assert/strict";
import { Intake } from "../../src/chat/store/intake.ts";
import { RoomQueue } from "../../src/chat/sync/room_queue.ts";
import { runHistories } from "../support/chat_mesh/history.ts";
import { slowTest } from "../support/kinds.ts";

const FIRST = Number(Deno.env.get("FIELDHOP_SEED") ?? 1);

slowTest(
  "every accepted message arrives once or shows why not, and no state is false",
  async () => {
    const { failures, tally } = await runHistories(FIRST, 80);
    assert.deepEqual(failures, []);
    const kinds = "accepted refused acknowledged cancelled withdrawn declined unavailable refusals";
    assert.deepEqual(kinds.split(" ").filter((it) => !tally[it]), [], "These never happened");
  },
);

slowTest("the histories notice a false receipt, and a letter that is left out", async () => {
  const faults = [
    [Intake, "hasHadAllOf", () => true, /has it|carried/],
    [RoomQueue, "take", () => [], /lacks it/],
  ];
  for (const [{ prototype }, name, faulty, complaint] of faults) {
    const right = prototype[name];
    using _ = { [Symbol.dispose]: () => prototype[name] = right };
    prototype[name] = faulty;
    let found;
    for (let seed = 1; !found && seed <= 200; seed++) {
      [found] = (await runHistories(seed, 1)).failures;
    }
    assert.match(found, complaint);
  }
});
