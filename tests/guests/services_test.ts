import assert from "node:assert/strict";
import { GuestServices, REST } from "../../src/guests/services.ts";
import { parsePrefix } from "../../src/ip/prefix.ts";

Deno.test("guests share a survey, the mesh rests between two, and who is kept out gets none", async () => {
  const [env, surveys] = [{ now: 0 }, []];
  const services = new GuestServices({
    env,
    list: () => surveys[surveys.push(Promise.withResolvers()) - 1].promise,
    subnets: () => ["10.109.0.1/16", "fd00::1/64"].map(parsePrefix),
    admits: (device) => device !== "removed",
  });
  await assert.rejects(services.listFor("removed"), { status: 403 });
  assert.equal(surveys.length, 0);

  const asking = Array.from(
    { length: 500 },
    (_, it) => (env.now += 100, services.listFor(`${it}`)),
  );
  const web = {
    service: "tcp/80",
    address: "10.109.0.2",
    name: "n2",
    title: "Maps",
    url: "http://x",
  };
  surveys[0].resolve([
    { ...web, hops: 1, isOwn: false },
    ...["fd00::2", "10.110.0.2"].map((address) => ({ ...web, address })),
  ]);
  assert.deepEqual((await Promise.all(asking)).at(-1), [web]);
  env.now += REST - 1;
  assert.deepEqual([await services.listFor("a"), surveys.length], [[web], 1]);

  // One that fails is no way round the rest.
  env.now++;
  const failing = services.listFor("a");
  surveys[1].reject(new Error("busy"));
  await assert.rejects(failing, /busy/);
  await assert.rejects(services.listFor("a"), /busy/);
  assert.equal(surveys.length, 2);
});
