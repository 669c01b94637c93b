// A report from a laptop that has every kind of secret, unpacked by the system's tar.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { ChatClient } from "../../src/chat/client.ts";
import { run } from "../../src/host/system/process.ts";
import { fakeWifi } from "../support/fake_wifi.ts";
import { assertReaches, assertRefusal, chain, FIELDHOP, labTest, until } from "../support/lab.ts";
import { startUi } from "../web/pages.ts";

const WORDS = "otter quilt ninety harbour";
const TEXT = "Casualty found below the cairn at 56.79685, -5.00351";
const HOME = { name: "Thistledown", address: "a4:2b:b0:c1:22:9f" };

/** A key may be written in any of these ways. */
const spellings = (hex) => {
  const bytes = Buffer.from(hex, "hex");
  return [hex, bytes.toString("base64").slice(0, 40), bytes.toString("base64url"), bytes.join(",")];
};

labTest(
  "a report has what a maintainer needs, and no secret",
  2,
  chain(2),
  async (lab, [n1, n2], t) => {
    const wifi = fakeWifi(lab);
    const atHome =
      `case "$*" in *" info") echo "\tssid ${HOME.name}";; *dump) echo Station ${HOME.address};; esac`;
    wifi.write("iw", `${wifi.read("iw")}\n${atHome}`);
    // The router is another user, and reads the stand-in for nl80211 too.
    await run(["chmod", "o+x", lab.folder, dirname(lab.folder)]);
    await lab.wire("g0", [n1], [await lab.addNode()]);
    const fieldhop = (...args) =>
      n1.attempt(...wifi.env, ...FIELDHOP, ...args, "--state-dir", n1.stateDir);
    const env = { FIELDHOP_PASSPHRASE: WORDS };
    await Promise.all([
      n1.launch([
        ...[
          ...wifi.env,
          ...FIELDHOP,
          "join",
          "camp",
          "--passphrase",
          "--remember",
          "--guests",
          "g0",
        ],
        ...["--name", "n1", "--address", `${n1.ipv4}/16`, "--display-name", "Captain Ptarmigan"],
      ], env),
      n2.launch([
        ...[...FIELDHOP, "up", "w0", "--network", "camp", "--passphrase"],
        ...["--name", "n2", "--address", `${n2.ipv4}/16`],
      ], env),
    ]);
    await assertReaches(n1, n2.ipv4);
    const bytes = new TextEncoder().encode("Grid reference NN 16667 71283");
    await new ChatClient(n2.control).send("room", TEXT, { name: "casualty-card.txt", bytes });
    await until(
      "the message",
      async () => (await n1.control.ask("chat.messages", { box: "inbox", limit: 1 })).length,
    );
    await using ui = await startUi(n1);

    const stored = (name) => JSON.parse(Deno.readTextFileSync(join(n1.stateDir, name)));
    const [{ keys: [key] }, { seed }] = [stored("keys.json"), stored("identity.json")];
    const secrets = [
      ...[key, seed].flatMap(spellings),
      ...[
        WORDS,
        "harbour",
        ui.token,
        (await n1.control.ask("guests.invite")).wifi?.password ?? WORDS,
      ],
      ...["cairn", "56.79685", "casualty-card", "NN 16667", "Ptarmigan", HOME.name, HOME.address],
    ];
    // As a fault would quote it.
    Deno.writeTextFileSync(join(n1.stateDir, "router.log"), `warning: cannot use ${key}\n`, {
      append: true,
    });

    async function unpack(archive) {
      const folder = Deno.makeTempDirSync({ dir: lab.folder });
      await run(["tar", "-xzf", archive, "-C", folder, "--strip-components=1"]);
      const files = Object.fromEntries([...Deno.readDirSync(folder)].map(({ name }) => {
        const text = Deno.readTextFileSync(join(folder, name));
        const squeezed = (it) => it.replace(/\s/g, "").toLowerCase();
        assert.deepEqual(secrets.filter((it) => squeezed(text).includes(squeezed(it))), [], name);
        return [name, name.endsWith(".json") ? JSON.parse(text) : text];
      }));
      const listed = files["contents.json"].taken.map(({ file }) => file);
      assert.deepEqual(Object.keys(files).sort(), ["contents.json", ...listed].sort());
      return files;
    }
    const radioIn = (files) => files["host.json"].devices.find(({ name }) => name === "w0").wifi;

    await t.step("with the router on", async () => {
      const path = join(lab.folder, "on.tar.gz");
      const { code, stdout, stderr } = await fieldhop("report", path);
      assert.equal(code, 0, stderr);
      const files = await unpack(path);
      assert.deepEqual(files["contents.json"].leftOut, []);
      for (const { file } of files["contents.json"].taken) assert.ok(stdout.includes(file), stdout);
      assert.equal(files["build.json"].version, files["status.json"].version);
      assert.ok(files["host.json"].kernel.startsWith(Deno.osRelease()));
      assert.deepEqual([radioIn(files).type, radioIn(files).radio.modes], ["IBSS", ["IBSS"]]);
      assert.match(files["radios.txt"], /station dump\nStation a4:2b:b0:xx/);
      assert.equal(files["settings.json"].guests, "g0");
      assert.ok(files["routes.json"].some((it) => it.destination.startsWith(n2.ipv4)));
      assert.ok(files["neighbors.json"].length > 0);
      assert.ok(files["doctor.json"].some(({ check }) => check === "neighbours"));
      assert.match(
        files["router.log"],
        /^\S+Z Fieldhop \S+ starts: join .*"camp".*^\S+Z w0 is in the cell.*^\S+Z n1 is 10.*use \[hidden\]/ms,
      );
    });

    await t.step("from the page", async () => {
      const response = await ui.request("report", { method: "POST", body: "{}" });
      assert.equal(response.status, 200);
      const path = join(lab.folder, "page.tar.gz");
      Deno.writeFileSync(path, Uint8Array.fromBase64((await response.json()).archive));
      const files = await unpack(path);
      assert.equal(radioIn(files).type, "IBSS");
      assert.ok(files["doctor.json"].some(({ check }) => check === "neighbours"));
      assert.match(files["router.log"], /is in the cell/);
    });

    await t.step("no file is overwritten", async () => {
      assertRefusal(
        await fieldhop("report", join(lab.folder, "on.tar.gz")),
        /is taken/,
        /new file/,
      );
      assertRefusal(await fieldhop("report", join(lab.folder, "no/such")), /no folder/, /new file/);
      assert.equal(existsSync(join(lab.folder, "no")), false);
    });

    await t.step("with the router off, after a start that has failed", async () => {
      await n1.router.stop();
      assertRefusal(await fieldhop("join", "--mode", "mesh"), /has no 802\.11s/, /./);
      const path = join(lab.folder, "off.tar.gz");
      const said = JSON.parse((await fieldhop("report", path, "--json")).stdout);
      const files = await unpack(path);
      assert.deepEqual(said, { file: path, ...files["contents.json"] });
      assert.deepEqual(said.leftOut.map(({ file }) => file), [
        "status.json",
        "routes.json",
        "neighbors.json",
      ]);
      assert.match(said.leftOut[0].reason, /no router is running/);
      assert.equal(files["settings.json"].network, "camp");
      assert.equal(radioIn(files).type, "managed");
      assert.match(
        files["router.log"],
        /n1 is 10.*router stops.*"mode":"mesh".*error: .*802\.11s/s,
      );
    });
  },
);
