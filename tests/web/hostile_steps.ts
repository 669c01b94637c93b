import assert from "node:assert/strict";
import { ChatClient } from "../../src/chat/client.ts";
import { conversation, message } from "./pages.ts";

const TEXTS = [
  `<img src=x onerror="alert(1)"><script>alert(2)</script><b>bold</b> &amp;`,
  "\x1b[2J\x1b]0;title\x07 `code` javascript:alert(3)",
  "\u202eoverridden and never closed",
  "مرحبا بالعالم! 👩‍🚒🏕️",
  `two\nlines ${"wide".repeat(200)}`,
];

const SCRIPT = "<script>alert(4)</script>";
const DOWNLOAD = "application/octet-stream";

/** As it is sent, its contents, as it is shown and saved, and as it is served. */
const FILES = [
  ["../../.ssh/<i>keys.html", SCRIPT, "<i>keys.html", DOWNLOAD],
  [
    "drawing.png",
    `<svg xmlns="http://www.w3.org/2000/svg">${SCRIPT}</svg>`,
    "drawing.png",
    DOWNLOAD,
  ],
  ["a\u202egnp.exe", "MZ", "a_gnp.exe", DOWNLOAD],
  ['b"\r\nSet-Cookie: c=d', "", 'b"__Set-Cookie: c=d', DOWNLOAD],
  ["صورة.html", `GIF89a${SCRIPT}`, "صورة.html", "image/gif"],
];

export async function hostileSteps(t, { n4, ui, page }) {
  const chat = new ChatClient(n4.control);
  await conversation(page, "n4").click();

  await t.step("markup, escapes, right-to-left text and emoji stay text", async () => {
    for (const text of TEXTS) await chat.send("n1", text);
    await message(page, "widewide").waitFor();
    const bubbles = page.locator(".bubble > p");
    assert.deepEqual((await bubbles.allTextContents()).slice(-TEXTS.length), TEXTS);
    assert.equal(await bubbles.locator("*").count(), 0);
    const direction = (it) => getComputedStyle(it).direction;
    assert.equal(await message(page, "مرحبا").locator("p").evaluate(direction), "rtl");
    assert.equal(await message(page, "مرحبا").locator("footer").evaluate(direction), "ltr");
  });

  await t.step(
    "files have harmless names, and are served only as downloads or plain images",
    async () => {
      for (const [name, contents, shown, type] of FILES) {
        const { id } = await chat.send("n1", "", {
          name,
          bytes: new TextEncoder().encode(contents),
        });
        await page.getByRole("button", { name: `Save ${shown}`, exact: true }).waitFor();
        const response = await ui.request(`file?id=${id}`);
        assert.equal(await response.text(), contents);
        const headers = Object.fromEntries(response.headers);
        assert.partialDeepStrictEqual(headers, {
          "content-type": type,
          "x-content-type-options": "nosniff",
          "content-security-policy": "default-src 'none'; sandbox",
        });
        const [, encoded] = headers["content-disposition"].match(
          /^attachment; filename\*=UTF-8''([\w%.-]+)$/,
        );
        assert.equal(decodeURIComponent(encoded), shown);
      }
      await message(page, "drawing.png").locator(".photo").waitFor({ state: "hidden" });
      assert.equal(await message(page, "drawing.png").locator("img").count(), 0);
    },
  );
}
