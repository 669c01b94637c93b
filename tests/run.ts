// `deno task test`: installs what the tests need, and runs them as root. Arguments go to `deno test`.
import { LAB_PACKAGES, prepareHost } from "../src/lab/prepare.ts";

await prepareHost({
  ...LAB_PACKAGES,
  tshark: "tshark",
  tcpdump: "tcpdump",
  chromium: "chromium",
  ethtool: "ethtool",
  faketime: "faketime",
  tmux: "tmux",
  git: "git",
  iperf: "iperf",
  iperf3: "iperf3",
});

const targets = Deno.args.length > 0 ? Deno.args : ["--doc", "mod.ts", "tests"];
const { code } = await new Deno.Command(Deno.execPath(), {
  args: ["test", "-A", "--no-check", ...targets],
  cwd: new URL("..", import.meta.url),
}).spawn().status;
Deno.exit(code);
