// The channel's process. Its argument is a seed. It answers calls on its standard input, and ends
// when that closes.
import { Poller } from "../../../ffi/poll.ts";
import { Calls } from "../../base/calls.ts";
import { type ChannelCalls, LineReader, type NoCalls, toLine } from "./calls.ts";
import { TapRadio } from "./tap_radio.ts";

const STDIN = 0;

const poller = new Poller();
const radio = new TapRadio(poller, Number(Deno.args[0]));
// An answer is far shorter than what a pipe takes in one write.
const calls = new Calls<NoCalls, ChannelCalls>((answer) => Deno.stdout.writeSync(toLine(answer)));
const reader = new LineReader();
const input = new Uint8Array(0x10000);

poller.add(STDIN, () => {
  const size = Deno.stdin.readSync(input) ?? Deno.exit();
  for (const line of reader.linesIn(input.subarray(0, size))) {
    calls.receive(JSON.parse(line), radio);
  }
});
while (true) radio.turn();
