import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { GUEST_API } from "../../src/guests/protocol.ts";
import { GUEST_NETWORK } from "../../src/lab/guest_device.ts";
import { chatOf } from "../support/chat.ts";
import { assertRefusal } from "../support/lab.ts";
import { conversation, field } from "./pages.ts";

const JARGON =
  /In the request|expected|Too (big|small)|Invalid|docs\/|\bid\b|scp|--json|(\w{4}-){3}|(\w\w:){5}|fieldhop (contacts|guests|outbox)/;

export async function wordingSteps(t, { n1, ui, page, guest }) {
  await t.step("the owner's page says in plain words what it cannot use", async () => {
    const wanted = page.getByRole("textbox", { name: "Service" });
    for (const text of ["the printer", " ", "x".repeat(400)]) {
      await wanted.fill(text);
      await Promise.all([page.waitForResponse(/locate/), wanted.press("Enter")]);
      await page.getByText(/^That is not a service\. Give tcp or udp/).waitFor();
    }

    await conversation(page, "n2").click();
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByRole("button", { name: "Export" }).click(),
    ]);
    assert.equal(download.suggestedFilename(), "fieldhop-n2.zip");

    await page.locator("input[type=file]").setInputFiles({
      name: "n".repeat(300),
      mimeType: "text/plain",
      buffer: Buffer.from("x"),
    });
    await field(page).press("Enter");
    await page.getByRole("log").getByText("The file's name is too long").waitFor();
    assert.doesNotMatch(await page.locator("body").innerText(), JARGON);
  });

  await t.step("no refusal has a validator's words or an id, but a command's has", async () => {
    const post = (path, body) => ui.request(path, { method: "POST", body: JSON.stringify(body) });
    function send(message) {
      const body = new FormData();
      body.set("message", JSON.stringify({ to: "room", text: "x", ...message }));
      return ui.request("messages", { method: "POST", body });
    }
    const { id } = await chatOf(n1).send("room", "Sent");
    const stranger = "0123-4567-89ab-cdef";
    for (
      const answer of [
        send({ to: stranger }),
        send({ preview: "?" }),
        send({ text: 1 }),
        post("delete", { id: "f".repeat(32) }),
        post("resend", { id }),
        post("guests/remove", { guest: "02:00:00:00:00:99" }),
        post("nothing", {}),
        ui.request(`messages?search=${"x".repeat(400)}`),
      ]
    ) {
      const { error, remedy } = await (await answer).json();
      assert.doesNotMatch(`${error.trim()}. ${remedy.trim()}`, JARGON);
    }
    assert.match((await (await send({ text: 1 })).json()).detail, /text: .*expected string/);
    assertRefusal(await n1.fieldhop("send", stranger, "x"), /0123-4567/, /fieldhop contacts/);
  });

  await t.step("a guest is not told of the laptop's files and commands", async () => {
    await ui.program.stop("SIGINT");
    await n1.router.stop();
    Deno.writeTextFileSync(join(n1.stateDir, "chat.db"), "not a database".repeat(100));
    await n1.start("--guests", GUEST_NETWORK);
    // A lookup that the page began meanwhile may be about to fail, and a reload would share it.
    await guest.waitForResponse((it) => it.url().includes(GUEST_API));
    await guest.reload();
    await guest.getByText("This laptop cannot do that now").waitFor();
    assert.doesNotMatch(await guest.locator("body").innerText(), /chat\.db|fieldhop restore/);
  });
}
