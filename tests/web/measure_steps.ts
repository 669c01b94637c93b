import assert from "node:assert/strict";

export async function measureSteps(t, { n2, page }) {
  const card = (name) => page.getByRole("region", { name, exact: true });

  await t.step("links are watched on request, with sound, and no longer than that", async () => {
    await page.evaluate(() => {
      const { start } = OscillatorNode.prototype;
      OscillatorNode.prototype.start = function (...given) {
        globalThis.tones = (globalThis.tones ?? 0) + 1;
        OscillatorNode.prototype.start = start;
        start.apply(this, given);
      };
    });
    const sound = card("Links").getByRole("button", { name: "Sound" });
    await sound.click();
    const row = card("Links").getByRole("listitem").filter({ hasText: n2.name });
    await row.getByText(/^Loss \d+%$/).waitFor();
    assert.match(await row.textContent(), /Signal unknown/);
    assert.equal(await page.evaluate(() => globalThis.tones), 1);
    await sound.click();
    await card("Links").getByRole("button", { name: "Stop" }).click();
    await row.waitFor({ state: "detached" });
  });

  await t.step("a path's speed is tested, and its route is marked", async () => {
    // The whole test would keep the processor busy for seconds.
    await page.evaluate(() => {
      const { send } = XMLHttpRequest.prototype;
      XMLHttpRequest.prototype.send = function (body) {
        if (!`${body}`.startsWith('{"name"')) return send.call(this, body);
        XMLHttpRequest.prototype.send = send;
        send.call(this, JSON.stringify({ ...JSON.parse(body), megabytes: 0.5 }));
      };
    });
    await card("Speed").getByLabel("Node to test").fill(n2.name);
    await card("Speed").getByRole("button", { name: "Test" }).click();
    await card("Speed").getByRole("row", { name: /^From n2 .*bit\/s$/ }).waitFor();
    await card("Routes").getByRole("row", { name: n2.ipv4 }).getByText("in use").first().waitFor();
  });
}
