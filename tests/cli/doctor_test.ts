import assert from "node:assert/strict";
import { join } from "node:path";
import {
  chain,
  FIELDHOP,
  findings,
  keyFile,
  labTest,
  PEER,
  ping,
  sleep,
  until,
} from "../support/lab.ts";

const diagnosis = async (node) =>
  (await findings(node, "neighbours")).map(({ verdict, text }) => `${verdict} ${text}`).join();

labTest(
  "`doctor` tells nobody heard from one-way from a wrong key",
  7,
  [[2, 3]],
  async (lab, [n1, n2, n3, n4, n5, n6, n7]) => {
    const key = keyFile(lab);
    await lab.air.setOneWay(n4, n5, {});
    await lab.air.setOneWay(n6, n7, {});
    await Promise.all([n1, n2, n4, n5].map((node) => node.start(...key)));
    await Promise.all([n3.start(...keyFile(lab, "other")), n6.start(), n7.start()]);
    await Promise.all([n4, n6].map((node) => ping(node, n1.ipv4, "-W1")));
    const [alone, wrongKey, ...oneWay] = await Promise.all([n1, n2, n5, n7].map(diagnosis));
    assert.equal(alone, "fail joined, but nobody heard");
    assert.equal(wrongKey, "fail wrong key: fe80::3 has another key");
    assert.deepEqual(
      oneWay,
      [4, 6].map((n) => `fail heard, but one-way: fe80::${n} does not answer`),
    );
  },
);

labTest(
  "two nodes with one address fail `doctor`, on both and on a third",
  3,
  [[1, 3], [2, 3]],
  async (_lab, [n1, n2, n3]) => {
    await Promise.all([n1.start(), n3.start()]);
    await n2.launch([
      ...FIELDHOP,
      "up",
      "w0",
      "--open",
      "--name",
      "n2",
      "--address",
      `${n1.ipv4}/16`,
    ]);
    for (const node of [n1, n3]) {
      const { code, stdout } = await node.fieldhop("doctor");
      assert.match(stdout, /fail +address .*10\.109\.0\.1\b/);
      assert.equal(code, 1);
    }
    const { warnings } = await n1.control.ask("status");
    assert.ok(warnings.find(({ check }) => check === "address").lastTrueMsAgo > 0);
    await n2.router.stop();
    assert.deepEqual(await findings(n1, "address"), []);
  },
);

labTest(
  "a newcomer with another key is told so at once, and so is its neighbour",
  2,
  chain(2),
  async (lab, [n1, n2]) => {
    await n1.start(...keyFile(lab));
    await sleep(1000);
    await n2.start(...keyFile(lab, "other"));
    for (const node of [n1, n2]) {
      await until(
        "a warning",
        () => /warning: fe80::\d on w0 has another key/.test(node.router.output),
      );
    }
    assert.match(
      (await n2.fieldhop("peers")).stderr,
      /fe80::1 on w0 has another key \((true now|last true \d+ s ago)\)/,
    );
  },
);

labTest(
  "an open mesh gets a warning, and `doctor` lists what it exposes",
  1,
  [],
  async (_lab, [n1]) => {
    await n1.run("ip", "link", "set", "w0", "mtu", "1300");
    await n1.start();
    const server = n1.spawn([...PEER, "receive", "2222"]);
    await until("the server", () => server.output.includes("listening"));
    const { code, stdout } = await n1.fieldhop("doctor");
    assert.match(n1.router.output, /anyone in range can reach/);
    assert.match(
      stdout,
      /ok +tun.*ok +privileges.*warn +mtu.*ok +prefix.*warn +exposure.*tcp\/2222/s,
    );
    assert.equal(code, 1);
  },
);

labTest("`top` shows rates, neighbours and routes, until q", 2, chain(2), async (lab, [n1, n2]) => {
  await lab.start();
  n1.spawn(["ping", "-i0.1", "-w60", n2.ipv4]);
  const tmux = (...args) => n1.attempt("tmux", "-S", join(lab.folder, "tmux"), ...args);
  await tmux("new-session", "-d", "-x", "100", ...FIELDHOP, "top", "--state-dir", n1.stateDir);
  try {
    const live = /Sent +[1-9]\d* packets\/s.*fe80::2 +w0 +confirmed.*10.109.0.2\/32.*active/s;
    await until("the view", async () => live.test((await tmux("capture-pane", "-p")).stdout));
    await tmux("send-keys", "q");
    await until("the end", async () => (await tmux("has-session")).code !== 0);
  } finally {
    await tmux("kill-server");
  }
});
