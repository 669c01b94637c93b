import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { chatOf, json, untilState } from "../support/chat.ts";
import { until } from "../support/lab.ts";
import { conversation, look, message, untilInView, write } from "./pages.ts";

async function search(page, words) {
  await page.getByRole("searchbox").fill(words);
  await page.locator(".found[aria-busy=false]").waitFor();
  return page.locator(".hit");
}

export async function searchSteps(t, { n1, n2, page, guest }) {
  const marker = (number) => message(page, `отметки ${number}.`);

  await t.step("a hit has a marked excerpt, and opens its message among 20,000", async () => {
    const hit = await search(page, "STRASSE brucke");
    assert.deepEqual(await hit.locator("mark").allTextContents(), ["Brücke", "Straße"]);
    assert.match(await hit.locator("> bdi").textContent(), /^….{20,40}Brücke.{50,90}…$/);
    await hit.click();
    await untilInView(message(page, "Die Brücke").and(page.locator("[aria-current]")));
    assert.ok(await page.locator(".message").count() < 200);
    await look(page, "hit");
    const found = await json(n1, "search", "STRASSE", "brucke");
    assert.deepEqual(found.map(({ text }) => text.includes("Die Brücke")), [true]);
  });

  await t.step("the thread goes on from there both ways, and back to its end", async () => {
    const { id } = await chatOf(n2).send("room", "Far below");
    await page.getByRole("button", { name: "Show 1 new" }).waitFor();
    await page.getByRole("button", { name: "Show later messages" }).click();
    await untilInView(marker(141));
    await page.getByRole("button", { name: "Show earlier messages" }).click();
    await untilInView(marker(99));
    assert.equal((await chatOf(n1).message(id)).isRead, false);
    await page.getByRole("button", { name: "Show 1 new" }).click();
    await untilInView(message(page, "Far below"));

    await page.locator(".hit").click();
    await untilInView(message(page, "Die Brücke"));
    await write(page, "Noted");
    await untilInView(message(page, "Noted"));
  });

  await t.step("deleting the oldest that is loaded does not load the whole room", async () => {
    await page.getByRole("button", { name: "Show earlier messages" }).click();
    await marker(19_920).waitFor();
    const id = await page.locator(".message").first().getAttribute("data-id");
    await chatOf(n1).delete(id);
    await page.locator(`[data-id="${id}"]`).waitFor({ state: "detached" });
    assert.ok(await page.locator(".message").count() < 200);
    await page.getByRole("button", { name: "Go to the newest message" }).click();
  });

  await t.step("it says when there are more hits, and shows them", async () => {
    const hits = await search(page, "ОТМЕТКИ 199");
    await page.getByText("The newest 50 that were found. There are more.").waitFor();
    await page.getByRole("button", { name: "Show more" }).click();
    await page.getByText("The newest 100 that were found.").waitFor();
    assert.equal(new Set(await hits.locator("> bdi").allTextContents()).size, 100);
  });

  await t.step("both pages find names, and drop a hit that is deleted or withdrawn", async () => {
    const file = { name: "Ёлка.txt", bytes: Buffer.from("x") };
    const sent = [];
    for (const what of [["", file], ["ёлка 2"]]) {
      sent.push(await untilState(n1, await chatOf(n2).send("room", ...what), "delivered"));
    }
    await conversation(guest, "Room").getByText("ёлка 2").waitFor();
    for (const it of [page, guest]) {
      await search(it, "muller soren");
      assert.equal(await it.locator(".conversations li").count(), 1);
      assert.deepEqual(await conversation(it, "n2").locator("mark").allTextContents(), [
        "Søren",
        "Müller",
      ]);
      const hits = await search(it, "soren елка");
      assert.deepEqual(await hits.locator("mark").allTextContents(), [
        ...["Søren", "ёлка"],
        ...["Søren", "Ёлка"],
      ]);
    }
    await look(guest, "found");
    await guest.locator(".hit").last().tap();
    await untilInView(message(guest, "Ёлка.txt").and(guest.locator("[aria-current]")));
    await guest.getByRole("button", { name: "Back to the conversations" }).tap();

    await chatOf(n1).delete(sent[0].id);
    await page.getByText("1 message found").waitFor();
    await chatOf(n2).withdraw(sent[1].id);
    for (const [it, left] of [[page, 0], [guest, 1]]) {
      await until("the hit to go", async () => await it.locator(".hit").count() === left);
      await it.getByRole("searchbox").clear();
    }
  });
}
