import assert from "node:assert/strict";
import { PEER, until } from "../support/lab.ts";
import { doctorSteps } from "./doctor_steps.ts";
import { openPage } from "./pages.ts";

/** Longer than a survey and the pause after it. */
const QUIET = 2600;

async function datagramsHeard(node) {
  const [, v6] = (await node.run("cat", "/proc/net/snmp6")).match(/Udp6InDatagrams\s+(\d+)/);
  return Number(v6);
}

async function untilSilent(node) {
  let [count, since] = [-1, 0];
  await until("silence", async () => {
    const now = await datagramsHeard(node);
    if (now !== count) [count, since] = [now, performance.now()];
    return performance.now() - since > QUIET;
  });
  return count;
}

const setHidden = (page, value) =>
  page.evaluate((value) => {
    Object.defineProperty(document, "hidden", { value, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
  }, value);

export async function mapSteps(t, scene) {
  const { n1, n2, n3, n4, ui, browser, page } = scene;
  const card = (name) => page.getByRole("region", { name });

  await t.step("the map shows the peers, and the links with their quality", async () => {
    await page.locator("[data-node=n4]", { hasText: "3 hops" }).waitFor();
    await page.locator(".link:is(.good, .unknown)").nth(2).waitFor();
    const links = await page.locator(".link[data-link]").evaluateAll((all) =>
      all.map((it) => it.dataset.link)
    );
    assert.deepEqual(links.sort(), ["n1 n2", "n2 n3", "n3 n4"]);
    const link = page.locator("[data-link='n2 n3']");
    const label = await link.evaluate((it) =>
      `${it.classList[1]} ${it.querySelector("text").textContent}`
    );
    assert.match(label, /^(good \d+%|unknown \?)$/);
  });

  await t.step(
    "the mesh is silent once one tab is closed and the other is out of sight",
    async () => {
      const other = await openPage(browser, ui.address);
      await other.locator("[data-node=n4]").waitFor();
      await setHidden(page, true);
      await other.close();
      const count = await untilSilent(n2);
      await setHidden(page, false);
      await until("a survey", async () => await datagramsHeard(n2) > count);
    },
  );

  await t.step(
    "a discovery shows as it happens, and then its route, on the map and in the table",
    async () => {
      await card("Routes").waitFor();
      const ripple = page.locator("[data-node=n1] .ripple.rreq").first().waitFor({
        state: "attached",
      });
      const pinging = n1.spawn(["ping", "-i0.5", n4.ipv6]);
      await ripple;
      await card("Discoveries").getByText("You found a route to n4").first().waitFor();
      const row = card("Routes").getByRole("row", { name: `${n4.ipv6}` }).filter({
        hasText: "active",
      });
      await row.waitFor();
      const { metric } = (await n1.control.ask("routes")).find((it) =>
        it.destination === `${n4.ipv6}/128`
      );
      assert.match(
        (await row.locator("td").allTextContents()).join("|"),
        new RegExp(`^n4 .*\\|n2\\|active ?in use\\|${metric}\\|(now|\\d s ago)$`),
      );
      await page.locator(".link.used").nth(2).waitFor({ state: "attached" });
      await pinging.stop();
    },
  );

  await t.step("a service is located and listed, and a malformed one is refused", async () => {
    const provider = n3.spawn([...PEER, "receive", "8080"]);
    await until("the provider", () => provider.output.includes("listening"));
    const wanted = page.getByRole("textbox", { name: "Service" });
    await wanted.fill("the printer");
    await wanted.press("Enter");
    await card("Services").getByRole("alert").getByText("such as tcp/8080").waitFor();
    await wanted.fill("tcp/8080");
    await wanted.press("Enter");
    await card("Services").getByRole("row", { name: /tcp\/8080 n3 .* 2 hops/ }).first().waitFor();
    assert.equal(await card("Services").getByRole("alert").count(), 0);
  });

  await doctorSteps(t, scene);
}
