import assert from "node:assert/strict";
import { until } from "../support/lab.ts";
import { conversation, message, waitForState, write } from "./pages.ts";

export async function troubleSteps(t, { n1, n2, n4, page, farUi, farPage }) {
  await t.step(
    "with no router, the page says so, still shows and takes messages, and then recovers",
    async () => {
      await conversation(page, "n4").click();
      await n1.router.stop();
      await page.locator(".app > [role=alert]").getByText("No router is running").waitFor();
      await write(page, "Still there?");
      await waitForState(page, "Still there?", "Queued");

      await n1.start();
      await page.locator(".app > [role=alert]").waitFor({ state: "detached" });
      await waitForState(page, "Still there?", "Delivered");
      await conversation(farPage, "n1").click();
      await message(farPage, "Still there?").waitFor();
    },
  );

  await t.step("with chat switched off, the page says so, and the map works", async () => {
    await n4.router.stop();
    await n4.start("--no-chat");
    await farPage.locator(".thread [role=alert]").getByText(/switched off/).waitFor();
    await farPage.reload();
    await farPage.locator(".no-chat").getByText(/switched off/).waitFor();
    await farPage.locator("[data-node=n1]", { hasText: "3 hops" }).waitFor().catch(async () => {
      const drawn = await farPage.locator(".mesh .chart").textContent();
      assert.fail(`${drawn}\n${JSON.stringify(await n4.control.ask("topology"))}`);
    });
  });

  await t.step("with a damaged database, the page says so, and recovers by itself", async () => {
    // The page reads the files whenever no router runs, so they are damaged while one does.
    await until("the page's server to close the database", async () => {
      const { stdout } = await n4.attempt("ls", "-l", `/proc/${farUi.program.pid}/fd`);
      return !stdout.includes("chat.db");
    });
    const path = `${n4.stateDir}/chat.db`;
    Deno.writeTextFileSync(path, "not a database".repeat(100));
    const damage = farPage.locator(".no-chat").getByText("chat.db is damaged");
    const noRouter = farPage.locator(".app > [role=alert]");
    await n4.router.stop();
    await noRouter.waitFor();
    await damage.waitFor();

    await n4.start();
    await noRouter.waitFor({ state: "detached" });
    await damage.waitFor();
    Deno.removeSync(path);
    await conversation(farPage, "Room").waitFor();
  });

  await t.step("a known name with a new key is flagged", async () => {
    await n2.router.stop();
    Deno.removeSync(n2.stateDir, { recursive: true });
    await n2.start();
    await conversation(page, "New key").click();
    const { fingerprint } = await n2.control.ask("status");
    const warning = page.getByRole("alert").filter({
      hasText: "n2 was first met with another key",
    });
    assert.ok((await warning.textContent()).includes(fingerprint));
    assert.equal(await conversation(page, "n2").count(), 2);
  });
}
