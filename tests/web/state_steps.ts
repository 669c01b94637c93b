// What the owner's page says of a message is true, and so is what it says of deleting one.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { MAX_FILE } from "../../src/control/chat_reports.ts";
import { chatOf } from "../support/chat.ts";
import { until } from "../support/lab.ts";
import { look, message, waitForState, write } from "./pages.ts";
import { actOn, arrived, button, found, open, refuse } from "./tabs.ts";

const PIXEL = Buffer.from("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7", "base64");

export async function stateSteps(t, { lab, n1, n2, owner }) {
  const { page } = owner;
  const question = page.getByRole("group", { name: "Delete this message?" });

  await t.step("a room message that all have reads Delivered, and can be withdrawn", async () => {
    await open(page, "Room");
    await write(page, "Wrong gate");
    await waitForState(page, "Wrong gate", "Delivered");
    assert.equal((await arrived(n1, "Wrong gate")).state, "carried");

    await message(page, "Wrong gate").locator(".bubble").hover();
    await button(message(page, "Wrong gate"), "Delete").dblclick();
    assert.match(
      await question.textContent(),
      /only here.*read or saved.*out of reach keep it until.*older Fieldhop keep it/,
    );
    await look(page, "withdraw");
    await button(question, "Withdraw").click();
    await page.locator(".note .state", { hasText: "Delivered" }).waitFor();
    assert.equal(await message(page, "Wrong gate").count(), 0);
    assert.deepEqual(await found(n2, "Wrong gate"), []);
  });

  await t.step("one that has not left is cancelled, as the page says beforehand", async () => {
    await lab.air.cut(n1, n2);
    await write(page, "Never mind");
    await waitForState(page, "Never mind", "Queued");
    await actOn(page, "Never mind", "Delete");
    await question.getByText("nobody will get it").waitFor();
    await button(question, "Do not send it").click();
    await message(page, "Never mind").waitFor({ state: "detached" });
    await lab.air.link(n1, n2);
    await write(page, "Afterwards");
    await arrived(n2, "Afterwards");
    assert.deepEqual(await found(n2, "Never mind"), []);
    assert.equal(await page.locator(".note").count(), 1);
  });

  await t.step("a photo that failed to load is tried again, and a reply names it", async () => {
    await using away = await owner.intercept(/\/file\?/, (it) => refuse(it, 409, "Away"), "GET");
    await chatOf(n2).send("room", "", { name: "ford.gif", bytes: PIXEL });
    await message(page, "ford.gif").getByText("It is tried again").waitFor();
    await away.end();
    const photo = page.getByRole("img", { name: "ford.gif" });
    await until("the photo", () => photo.evaluate((it) => it.naturalWidth === 1));

    await actOn(page, "ford.gif", "Reply");
    await page.locator(".chips", { hasText: "n2: ford.gif" }).waitFor();
    await write(page, "Too deep");
    await waitForState(page, "Too deep", "Delivered");
    await message(page, "Too deep").locator("blockquote", { hasText: "n2: ford.gif" }).waitFor();
  });

  await t.step("a file that is too large gets advice that needs no terminal", async () => {
    const huge = `${lab.folder}/huge.bin`;
    Deno.writeTextFileSync(huge, "");
    Deno.truncateSync(huge, MAX_FILE + 1);
    await page.locator("input[type=file]").setInputFiles(huge);
    assert.match(await page.locator(".composer .notice").textContent(), /or make it smaller\.$/);
  });
}
