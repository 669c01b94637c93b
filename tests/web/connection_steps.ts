import assert from "node:assert/strict";
import { assertFits, look } from "./pages.ts";

export async function connectionSteps(t, { n1, page }) {
  await t.step("an interface is added and removed, and an open mesh refuses a tunnel", async () => {
    const card = page.getByRole("region", { name: "Connections" });
    const names = async () => (await n1.control.ask("status")).interfaces.map(({ name }) => name);
    const add = async (kind, value) => {
      await card.getByLabel("Kind of link").selectOption(kind);
      await card.getByLabel("Link to add").fill(value);
      await card.getByRole("button", { name: "Add" }).click();
    };
    await page.bringToFront();
    await add("Accept links", "many");
    await card.getByRole("alert").getByText("from 1 to 65535").waitFor();
    await add("Link to", "base.example.org");
    await card.getByRole("alert").getByText("a host and a UDP port").waitFor();
    await add("Link to", "base.example.org:4500");
    await card.getByRole("alert").getByText("needs a key").waitFor();
    await add("Interface", "cable0");
    await card.getByRole("alert").getByText("no interface named cable0").waitFor();

    await n1.run("ip", "link", "add", "cable0", "type", "veth", "peer", "name", "cable1");
    await add("Interface", "cable0");
    await card.getByRole("listitem").getByText("cable0").waitFor();
    assert.deepEqual(await names(), ["w0", "cable0"]);
    await assertFits(page);
    await look(page, "connections");

    await card.getByRole("button", { name: "Remove cable0" }).click();
    assert.deepEqual(await names(), ["w0", "cable0"]);
    await card.getByRole("button", { name: "Really remove cable0" }).click();
    await card.getByRole("listitem").getByText("cable0").waitFor({ state: "detached" });
    assert.deepEqual(await names(), ["w0"]);
    await n1.run("ip", "link", "delete", "cable0");
  });
}
