import assert from "node:assert/strict";
import { chatOf } from "../support/chat.ts";
import { until } from "../support/lab.ts";
import { conversation, look, message, untilInView } from "./pages.ts";

/** A text, and the part of it that is a link. */
const LINKS = [
  ["See https://de.wikipedia.org/wiki/Köln_(Stadt).", "https://de.wikipedia.org/wiki/Köln_(Stadt)"],
  ["(at http://n4.mesh/map), or", "http://n4.mesh/map"],
  ["(http://n4.mesh/a_(b_(c)))", "http://n4.mesh/a_(b_(c))"],
  ["„http://köln.de/Straße“", "http://köln.de/Straße"],
  ["http://[fd00::1]:8080/карта?q[]=1!", "http://[fd00::1]:8080/карта?q[]=1"],
  ["看http://n4.mesh/地图。好", "http://n4.mesh/地图"],
  ["'http://n4.mesh/L'Aquila'", "http://n4.mesh/L'Aquila"],
  ["http://n4.mesh/a\u202egnp.exe", "http://n4.mesh/a"],
  ["http://bank.example@n4.mesh/"],
  ["http://:bank.example@n4.mesh/"],
  ["http://\u0430pple.example/"],
  ["http://n4.mesh/a\u3164b"],
];

export async function urgentSteps(t, { n1, n2, page, guest }) {
  await t.step("a link keeps its letters and its own brackets, and hides nothing", async () => {
    const text = LINKS.map(([text]) => text).join("\n");
    await chatOf(n2).send("room", text);
    await message(page, "wikipedia").waitFor();
    assert.equal(await message(page, "wikipedia").locator("p").textContent(), text);
    assert.deepEqual(
      await message(page, "wikipedia").locator("a").evaluateAll((all) =>
        all.map((it) => [it.textContent, it.getAttribute("href")])
      ),
      LINKS.filter(([, link]) => link).map(([, link]) => [link, link]),
    );
  });

  const urge = (to, text) => chatOf(n2).send(to, text, undefined, { isUrgent: true });
  const bar = (it) => it.locator(".urgencies");
  const row = (it, text) => bar(it).getByRole("alert").filter({ hasText: text });

  await t.step("the urgent bar counts, and says when and where each was written", async () => {
    for (let number = 1; number <= 7; number++) await urge("room", `Flood ${number}`);
    await urge("n1", "Only for you");
    await bar(page).getByText("8 urgent messages").waitFor();
    await bar(guest).getByText("7 urgent messages").waitFor();
    assert.match(await row(page, "Only for").textContent(), /\d:\d\d.*, to you/);
    assert.match(await row(guest, "Flood 1").textContent(), /\d:\d\d.*, in the room/);
    await look(page, "urgent");
    await row(page, "Only for").getByRole("button", { name: "to you" }).click();
    await untilInView(message(page, "Only for you"));
    await conversation(page, "Room").click();
  });

  await t.step("acknowledging moves no button, and each can be reached", async () => {
    const places = (it) =>
      bar(it).getByRole("alert").evaluateAll((all) =>
        all.map((it) => it.getBoundingClientRect().y)
      );
    for (const [it, count] of [[page, 8], [guest, 7]]) {
      const button = row(it, "Flood 7").getByRole("button", { name: "Acknowledge" });
      await button.hover();
      const before = await places(it);
      await button.click();
      await bar(it).getByText(`${count - 1} urgent messages`).waitFor();
      assert.deepEqual(await places(it), before);
    }
    await look(guest, "urgent-phone");

    const before = await places(page);
    const last = await urge("n1", "One more");
    await row(page, "One more").waitFor();
    assert.deepEqual((await places(page)).slice(0, -1), before);
    await chatOf(n2).withdraw(last.id);
    await row(page, "One more").waitFor({ state: "detached" });

    await row(page, "Flood 1").getByRole("button", { name: "Acknowledge" }).click();
    await bar(page).getByText("6 urgent messages").waitFor();
    await bar(page).getByRole("button", { name: "Hide" }).click();
    await until("those to go", async () => (await places(page)).length === 6);
    for (const { id } of await chatOf(n1).messages({ only: "urgent", limit: 9 })) {
      await chatOf(n1).acknowledge(id);
    }
    await bar(page).waitFor({ state: "hidden" });
  });
}
