import assert from "node:assert/strict";
import { serve } from "../support/services.ts";
import { assertFits, isFirefox, look } from "./pages.ts";

const TITLE = "<b>Maps</b> of the northern search area, with the tracks";

export async function serviceSteps(t, { n1, n4, page, farPage }) {
  await t.step("a service is offered on one page, linked on another, and removed", async () => {
    const [near, far] = [page, farPage].map((it) => it.getByRole("region", { name: "Services" }));
    await farPage.bringToFront();
    await far.getByText("Offer one from this laptop").click();
    await far.getByLabel("Port to offer").fill("javascript/9000");
    await far.getByRole("button", { name: "Offer", exact: true }).click();
    await far.getByRole("alert").getByText("That is not a service").waitFor();
    await far.getByLabel("Port to offer").fill("http/9000/maps/");
    await far.getByLabel("Its title").fill(TITLE);
    await far.getByRole("button", { name: "Offer", exact: true }).click();
    await far.getByText("nothing listens there").waitFor();
    await assertFits(farPage);

    const server = await serve(n4, [9000]);
    await far.getByRole("link", { name: TITLE }).waitFor();
    await page.bringToFront();
    await page.reload();
    const row = near.getByRole("row", { name: /tcp\/9000 n4 .* 3 hops/ });
    const link = row.getByRole("link", { name: TITLE });
    assert.equal(await link.getAttribute("href"), `http://${n4.ipv4}:9000/maps/`);
    await link.scrollIntoViewIfNeeded();
    // A screenshot adds a style, which Firefox reports as a breach of the CSP.
    await (isFirefox(page) ? assertFits(page) : look(page, "services"));

    await farPage.bringToFront();
    await far.getByRole("button", { name: "Remove tcp/9000" }).click();
    await far.getByText(TITLE).waitFor({ state: "detached" });
    await page.bringToFront();
    // The page would ask again by itself, some seconds later.
    await n1.control.ask("services.survey", undefined, 60_000);
    await row.waitFor({ state: "detached" });
    await server.stop();
  });
}
