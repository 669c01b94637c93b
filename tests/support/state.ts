// State directories with no router, for the tests of backups and of chat on the files alone.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Changes } from "../../src/chat/changes.ts";
import { openOffline } from "../../src/chat/offline.ts";
import { Identity } from "../../src/directory/identity.ts";

/** Every file's contents, by name. */
export const filesIn = (folder) =>
  Object.fromEntries(
    readdirSync(folder).map((name) => [name, Deno.readFileSync(join(folder, name)).toBase64()]),
  );

export function layOut(folder, files) {
  Deno.mkdirSync(folder);
  for (const [name, contents] of Object.entries(files)) {
    Deno.writeFileSync(join(folder, name), Uint8Array.fromBase64(contents));
  }
  return folder;
}

/** A node that has written `text` to the room, if one is given. */
export async function stateWith(folder, text) {
  await Identity.create(layOut(folder, {}));
  if (text === undefined) return folder;
  using chat = await openOffline(folder, new Changes());
  await chat.ask("chat.send", { to: "room", text });
  return folder;
}

export async function textsIn(folder) {
  using chat = await openOffline(folder, new Changes());
  const messages = await chat.ask("chat.messages", { limit: 99, isEverywhere: true });
  return messages.map(({ text }) => text);
}
