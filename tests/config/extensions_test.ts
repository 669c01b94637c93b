import assert from "node:assert/strict";
import { parse } from "smol-toml";
import { readSettings, requireRunnable } from "../../src/config/settings.ts";
import { formatPrefix } from "../../src/ip/prefix.ts";

function read(text) {
  const values = { interfaces: ["w0"], open: true, ...parse(text) };
  const settings = readSettings({ values, locate: () => "here" });
  requireRunnable(settings);
  return settings;
}

Deno.test("rates, bounds and routes to groups are read with their units", () => {
  const rates = ["500kbit", "0.5 Mbit/s", "500Kbps", "0.0005Gbit"];
  assert.deepEqual(rates.map((it) => read(`link_rates.w0 = "${it}"`).link_rates.w0), [
    500,
    500,
    500,
    500,
  ]);
  const [demand] = read('[[qos]]\ndestination = "fd00::5"\nmax_delay = "0.02s"').qos;
  assert.deepEqual([demand.max_delay, demand.destination.length], [20, 16]);
  const { routes } = read('routes = ["239.1.2.3/16", "ff05::/16", "192.168.7.1/24"]');
  assert.deepEqual(routes.map(formatPrefix), ["239.1.0.0/16", "ff05::/16", "192.168.7.0/24"]);
});

Deno.test("what makes no sense for the extensions is refused by name", () => {
  const qos = (fields) => `qos = [{ destination = "10.109.0.5"${fields} }]`;
  const cases = [
    [qos(""), /qos cannot be/],
    [qos(', max_delay = "11s"'), /qos.max_delay cannot be "11s"/],
    [qos(', max_delay = "0.5ms"'), /qos.max_delay cannot be/],
    [qos(', min_bandwidth = "2MBps"'), /qos.min_bandwidth cannot be/],
    [qos(', min_bandwidth = "101Gbit"'), /qos.min_bandwidth cannot be/],
    [qos(', jitter = "1ms"'), /unknown setting "qos.jitter"/],
    [`${qos(', max_delay = "5ms"')}\naodv.qos = false`, /aodv.qos is off/],
    ['qos = [{ destination = "239.1.2.3", max_delay = "5ms" }]', /qos.destination cannot be/],
    ["link_rates.w0 = 6", /link_rates.w0 cannot be 6/],
    ['link_rates.w1 = "6Mbit"', /w1, which is not a mesh interface/],
    ['routes = ["224.0.0.0/4"]', /routes cannot be/],
    ['services = ["tcp/80"]\naodv.service_location = false', /service_location is off/],
  ];
  for (const [text, message] of cases) assert.throws(() => read(text), { message }, text);
});
