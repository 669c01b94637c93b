// Listing all that the mesh offers, on a virtual clock.
import assert from "node:assert/strict";
import { Random } from "../../src/base/random.ts";
import { CONTENT, decode, encodePage } from "../../src/extensions/services/list_messages.ts";
import { formatOffer, tryParseOffer, urlOf } from "../../src/extensions/services/offer.ts";
import { parseAddress } from "../../src/ip/address.ts";
import { BUILTIN } from "../../src/security/builtin.ts";
import { meshAddress } from "../../src/sim/node.ts";
import { chain, VirtualMesh } from "../support/virtual_mesh.ts";

const offering = (...spellings) => ({ settings: { services: spellings.map(tryParseOffer) } });
const handlers = (mesh, node) => mesh.run(0).extensions(node).services.handlers;
const brief = (reports) => reports.map((it) => `${it.service} ${it.address} ${it.hops}`);

/** Starts a command that answers later. */
function begin(mesh, node, command = "services.survey", given = undefined) {
  const [start, outcome] = [mesh.now, {}];
  handlers(mesh, node)[command](given).start((found) => {
    Object.assign(outcome, { found, took: mesh.now - start });
  });
  return outcome;
}

function finish(mesh, outcome) {
  while (!outcome.found) mesh.run(50);
  return outcome;
}

const list = (mesh, node) => finish(mesh, begin(mesh, node)).found;
const locate = (mesh, node, port) =>
  finish(mesh, begin(mesh, node, "locate", { service: { protocol: "tcp", port } })).found;

function lose(mesh, share, seed) {
  const random = new Random(seed, 9);
  mesh.delay = () => random.between(0, 1) < share ? undefined : 1;
}

Deno.test("every service is listed without a port, and the mesh is silent before and after", () => {
  const keys = { secrets: [new Uint8Array(32).fill(1)], algorithm: "hmac-sha256", crypto: BUILTIN };
  const each = { 2: offering("tcp/8080=Maps"), 4: offering("udp/53", "tcp/8080", "tcp/22=Shell") };
  const mesh = new VirtualMesh(4, chain(4), { each, keys });
  assert.deepEqual([handlers(mesh.run(60_000), 1).services(), mesh.datagrams], [[], []]);
  const found = list(mesh, 1);
  assert.deepEqual(found.map(({ service, hops, title, url }) => [service, hops, title, url]), [
    ["tcp/8080", 1, "Maps", "http://10.109.0.2:8080/"],
    ["tcp/22", 3, "Shell", undefined],
    ["udp/53", 3, undefined, undefined],
    ["tcp/8080", 3, undefined, "http://10.109.0.4:8080/"],
  ]);
  const sent = mesh.run(2000).datagrams.length;
  assert.deepEqual(brief(handlers(mesh, 1).services()), brief(found));
  assert.deepEqual(brief(handlers(mesh, 3).services()), []);
  assert.deepEqual(handlers(mesh.run(300_000), 1).services(), []);
  assert.equal(mesh.datagrams.length, sent);
});

Deno.test("a provider answers once, and a node with nothing to offer never", () => {
  const mesh = new VirtualMesh(4, chain(4), { each: { 3: offering("tcp/80") } });
  list(mesh, 1);
  const own = (node) => mesh.sent("broadcast", node).filter(({ hopCount }) => hopCount === 0);
  assert.deepEqual([1, 2, 3, 4].map((it) => own(it).length), [8, 0, 1, 0]);
});

Deno.test("what is removed, stops listening or leaves goes from the list, also if it was located", () => {
  const each = { 2: offering("tcp/81", "tcp/82"), 3: offering("tcp/83"), 4: offering("tcp/84") };
  const mesh = new VirtualMesh(4, chain(4), { each });
  const ports = () => list(mesh, 1).map(({ service }) => +service.slice(4));
  assert.deepEqual(ports(), [81, 82, 83, 84]);
  for (const port of [81, 83, 84]) assert.equal(locate(mesh, 1, port).length, 1);
  assert.deepEqual(ports(), [81, 82, 83, 84]);
  handlers(mesh, 2)["services.remove"]({ service: "tcp/81" });
  mesh.node(3).isListening = false;
  assert.deepEqual([ports(), locate(mesh, 1, 81)], [[82, 84], []]);
  mesh.cut(3, 4);
  handlers(mesh, 2)["services.add"]({ service: "tcp/85" });
  assert.deepEqual(ports(), [82, 85]);
});

Deno.test("a provider that sends no list is shown once located, and for as long as it is there", () => {
  const mesh = new VirtualMesh(3, chain(3), { each: { 3: offering("tcp/80") } });
  mesh.extensions(3).services.payloadReceived = () => {};
  assert.deepEqual(list(mesh, 1), []);
  assert.equal(locate(mesh, 1, 80)[0].url, undefined);
  assert.deepEqual(brief(list(mesh, 1)), ["tcp/80 10.109.0.3 2"]);
  mesh.cut(2, 3);
  assert.deepEqual(list(mesh, 1), []);
});

Deno.test("a caller who joins a survey late gets what is true then, and callers share floods", () => {
  const mesh = new VirtualMesh(2, chain(2), { each: { 2: offering("tcp/81") } });
  const early = Array.from({ length: 64 }, () => begin(mesh, 1));
  assert.throws(() => begin(mesh, 1), /Too many/);
  finish(mesh, early.at(-1));
  assert.equal(mesh.sent("broadcast", 1).length, 8);
  begin(mesh, 1);
  handlers(mesh.run(3000), 2)["services.add"]({ service: "tcp/82" });
  assert.equal(list(mesh, 1).length, 2);
});

Deno.test("the first list is whole across two links with round trips of 700 ms and 3% loss", () => {
  for (let seed = 1; seed <= 20; seed++) {
    const mesh = new VirtualMesh(5, chain(5), { seed, each: { 5: offering("tcp/80") } });
    const random = new Random(seed, 9);
    const isFar = (a, b) => [3, 7].includes(a + b);
    mesh.delay = ({ from }, to) =>
      !isFar(from, to) ? 1 : random.between(0, 1) < 0.03 ? undefined : 350;
    assert.equal(list(mesh, 1).length, 1, `seed ${seed}`);
  }
});

Deno.test("with a fifth of all frames lost on each of three hops, few lists lack a service", () => {
  const missed = [0, 0];
  for (let seed = 1; seed <= 50; seed++) {
    const mesh = new VirtualMesh(4, chain(4), { seed, each: { 4: offering("tcp/80") } });
    lose(mesh, 0.2, seed);
    for (const turn of [0, 1]) missed[turn] += 1 - list(mesh, 1).length;
  }
  assert.ok(missed[0] <= 3 && missed[1] <= 1, `${missed}`);
});

Deno.test("long lists of many nodes come whole, also with loss, and never in pieces", () => {
  const many = offering(
    ...Array.from({ length: 100 }, (_, it) => `tcp/${8000 + it}=${"карта".repeat(8)}`),
  );
  const pairs = [...chain(3), ...[4, 5, 6, 7].map((it) => [3, it])];
  for (const share of [0, 0.1]) {
    const mesh = new VirtualMesh(7, pairs, { each: { 4: many, 5: many, 6: many, 7: many } });
    lose(mesh, share, 1);
    assert.equal(list(mesh, 1).length, 400);
    assert.ok(mesh.sent("broadcast").every(({ pieces }) => pieces === 1));
    assert.throws(() => handlers(mesh, 4)["services.add"]({ service: "tcp/1" }), /100 services/);
  }
});

Deno.test("a cell of thirty providers is listed whole", () => {
  const nodes = Array.from({ length: 30 }, (_, it) => it + 1);
  const pairs = nodes.flatMap((a) => nodes.slice(a).map((b) => [a, b]));
  assert.equal(list(new VirtualMesh(30, pairs, offering("tcp/80")), 1).length, 30);
});

Deno.test("a page shows no control character, and links only into the mesh", () => {
  const mesh = new VirtualMesh(2, chain(2));
  const outcome = begin(mesh, 1);
  const lines = [
    "\x1b[2Jname",
    "10.109.0.2 tcp/8001=\x1b]0;title\x07",
    "10.109.0.2 tcp/8002=\u202egnp.exe",
    `10.109.0.2 tcp/8003=${"x".repeat(61)}`,
    "10.109.0.2 javascript/8004",
    "10.109.0.2 http/8005@example.org/",
    "127.0.0.1 tcp/8006",
    "192.168.1.1 tcp/80",
    "example.org tcp/80",
  ];
  mesh.router(2).flooding.send(meshAddress(2), CONTENT, encodePage(7, [lines.join("\n")], 0));
  assert.deepEqual(
    finish(mesh, outcome).found.map(({ name, title, url }) => [name, title, url]),
    [8001, 8002, 8003].map((it) => [undefined, undefined, `http://10.109.0.2:${it}/`]),
  );
  const page = encodePage(7, ["n2"], 0);
  assert.equal(decode(page).name, "n2");
  for (const bad of [page.with(0, 2), page.with(1, 2), page.with(6, 1), page.slice(0, 7)]) {
    assert.equal(decode(bad), undefined);
  }
});

Deno.test("spellings: the released ones, titles, and which become links", () => {
  const address = parseAddress("10.109.0.2");
  for (
    const [given, spelling, url] of [
      ["TCP/8080", "tcp/8080", "http://10.109.0.2:8080/"],
      ["udp/08080", "udp/8080"],
      ["tcp/22=Shell", "tcp/22=Shell"],
      ["tcp/5432", "tcp/5432"],
      ["other/9000", "other/9000"],
      ["tcp/443=", "tcp/443", "https://10.109.0.2:443/"],
      ["tcp/80 = a=b, <i>خريطة</i> ", "tcp/80=a=b, <i>خريطة</i>", "http://10.109.0.2:80/"],
      ["http/81//example.org/", "http/81//example.org/", "http://10.109.0.2:81//example.org/"],
      ["https/9/a%20b/=🗺️", "https/9/a%20b/=🗺️", "https://10.109.0.2:9/a%20b/"],
    ]
  ) {
    const offer = tryParseOffer(given);
    assert.deepEqual([formatOffer(offer), urlOf(offer, address)], [spelling, url]);
  }
  assert.equal(urlOf(tryParseOffer("tcp/80"), parseAddress("fd00::1")), "http://[fd00::1]:80/");
  const bad = ["8080", "tcp/0", "sctp/1", "tcp/80/1", "other/80/a", "file/80", "http/80/a b"];
  for (const text of [...bad, "tcp/80=a\nb", `tcp/80=${"x".repeat(61)}`]) {
    assert.equal(tryParseOffer(text), undefined, text);
  }
});
