import assert from "node:assert/strict";
import { gunzipSync } from "node:zlib";
import { savedBy } from "./pages.ts";

export async function reportSteps(t, { page }) {
  await t.step("a report is saved, and what it has is listed", async () => {
    const card = page.getByRole("region", { name: "Report" });
    const saved = await savedBy(card.getByRole("button", { name: "Save a report" }));
    assert.match(gunzipSync(saved).toString(), /host\.json.*router\.log.*Z n1 is 10/s);
    await card.getByText("the recent log").waitFor();
  });
}
