// `deno task histories [COUNT] [FIRST]`: the long check of chat. A single history is told step by step.
import { runHistories } from "./support/chat_mesh/history.ts";

const [count = 2000, first = 1] = Deno.args.map(Number);
if (![count, first].every((it) => Number.isInteger(it) && it > 0)) {
  console.error("error: That is no count of histories\nGive a count, and then the first seed.");
  Deno.exit(1);
}
const { failures, tally } = await runHistories(first, count, count === 1 ? console.log : undefined);
for (const failure of failures) console.log(failure);
console.log(`${count} histories, ${failures.length} failed.`, tally);
Deno.exit(failures.length > 0 ? 1 : 0);
