// A guest follows links to its own laptop, and to one three hops away that is under --allow.
import assert from "node:assert/strict";
import { until } from "../support/lab.ts";
import { serve } from "../support/services.ts";
import { look, openPage } from "../web/pages.ts";

const TITLE = "<img src=x onerror=alert(1)> Карта";

/** The flags for the far laptop. */
export const OFFERS = ["--allow", "tcp/9000", "--service", "tcp/80=Notices", "--service", "tcp/22"];

/** It comes before any page asks, since the laptop keeps an answer for a while. */
export async function offerServices(near, far) {
  await Promise.all([serve(near, [8080]), serve(far, [22, 80, 9000, 9001])]);
  await near.control.ask("services.add", { service: "tcp/8080", title: "W".repeat(60) });
  await far.control.ask("services.add", { service: "http/9000/maps/", title: TITLE });
  await far.control.ask("services.add", { service: "tcp/9001", title: "Kept out" });
}

export async function serviceSteps(t, { browser, options, near, far }) {
  await t.step(
    "before giving a name, a guest sees the services, and every link opens",
    async () => {
      const page = await openPage(browser, "http://chat.mesh/", options);
      await page.getByText("Services in the mesh").tap();
      // On a busy machine, the far laptop may answer after the list has ended.
      await until("the whole list", async () => {
        await page.getByRole("button", { name: "Look again" }).tap();
        return await page.getByText("Services in the mesh (4)").isVisible();
      }, 60_000);
      await look(page, "services");
      const list = page.locator(".offered");
      assert.deepEqual(await list.getByRole("link").allTextContents(), [
        "W".repeat(60),
        "Notices",
        TITLE,
      ]);
      await list.getByRole("listitem").filter({ hasText: `tcp/22${far.name}` }).waitFor();
      const urls = [`${near.ipv4}:8080/`, `${far.ipv4}/`, `${far.ipv4}:9000/maps/`];
      for (const [index, url] of urls.entries()) {
        const [tab] = await Promise.all([
          page.context().waitForEvent("page"),
          list.getByRole("link").nth(index).tap(),
        ]);
        await tab.getByText(`Served http://${url}, referred by null`).waitFor();
        assert.equal(await tab.evaluate(() => opener), null);
        await tab.close();
      }
      assert.deepEqual(page.faults, []);
      await page.close();
    },
  );
}
