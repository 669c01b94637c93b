import assert from "node:assert/strict";
import { assertFits } from "./pages.ts";

export async function doctorSteps(t, { lab, n3, n4, page }) {
  const card = (name) => page.getByRole("region", { name });
  const examine = async (label) => {
    await card("Doctor").getByRole("combobox").selectOption({ label });
    await card("Doctor").getByRole("button", { name: "Examine" }).click();
  };

  await t.step("the doctor measures the mesh, and the map then has the figures", async () => {
    await page.getByRole("button", { name: "Mesh", exact: true }).click();
    await examine("The whole mesh");
    await card("Doctor").getByText("without n2, the mesh would split").waitFor({ timeout: 60_000 });
    assert.equal(await card("Doctor").getByLabel("Weakest first").getByRole("listitem").count(), 3);
    await page.locator("[data-link='n2 n3'] text", { hasText: /^\d+%$/ }).waitFor();
  });

  await t.step("one that is away stays on the map, and the doctor says where it was", async () => {
    await lab.air.cut(n3, n4);
    await page.locator("[data-node=n4]", { hasText: /away \d+ s/ }).waitFor();
    await card("Peers").getByText(/last heard .* beside n3/).waitFor();
    await examine("n4 (away)");
    await card("Doctor").getByText("n3 does not hear n4 now").waitFor({ timeout: 60_000 });
    await assertFits(page);
    await lab.air.link(n3, n4);
    await page.locator("[data-node=n4]", { hasText: "3 hops" }).waitFor();
    await page.getByRole("button", { name: /^Messages/ }).click();
  });
}
