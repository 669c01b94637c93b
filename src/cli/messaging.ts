// The commands that write and read messages.
import type { Command } from "commander";
import { Failure } from "../base/failure.ts";
import { formatSize } from "../base/units.ts";
import { ChatClient } from "../chat/client.ts";
import { printable } from "../chat/plain_text.ts";
import { decodeText, readUpTo } from "../config/text.ts";
import { MAX_TEXT, type MessageReport, ROOM } from "../control/chat_reports.ts";
import { fetchAttachment, readAttachment, saveAttachment } from "./attachments.ts";
import { formatContacts, formatMessage } from "./format_messages.ts";
import { listing, show } from "./listings.ts";
import { connect, numeric, type RouterFlags, withExamples, withRouterFlags } from "./options.ts";
import { print, printBytes } from "./output.ts";

const PAGE = 1000;
/** How many messages a terminal shows by default. A script gets them all. */
const SCREENFUL = 50;

interface BoxFlags extends RouterFlags {
  last?: number | string;
  with?: string;
  allNetworks?: boolean;
}

const openChat = async (flags: RouterFlags) => new ChatClient(await connect(flags));

async function conversationWith(chat: ChatClient, peer: string): Promise<string> {
  return peer === ROOM ? ROOM : (await chat.find(peer)).fingerprint;
}

async function listBox(box: "inbox" | "outbox", flags: BoxFlags): Promise<void> {
  const { last = flags.json ? Infinity : SCREENFUL } = flags;
  if (typeof last === "string" || last < 1 || Math.floor(last) !== last) {
    throw new Failure(`--last cannot be ${last}`, "Give a whole number, from 1.");
  }
  const chat = await openChat(flags);
  const conversation = flags.with && await conversationWith(chat, flags.with);
  let messages: MessageReport[] = [];
  for (let isMore = true; isMore && messages.length < last;) {
    const limit = Math.min(PAGE, last - messages.length);
    const page = await chat.messages({
      box,
      conversation,
      isEverywhere: flags.allNetworks,
      before: messages[0]?.id,
      limit,
    });
    messages = page.concat(messages);
    isMore = page.length === limit;
  }
  show(flags, messages, () => messages.map(formatMessage).join("\n") || "No messages.");
  if (flags.json) return;
  if (messages.length === last) print(`These are the last ${last}. --last N shows more.`);
  if (box === "inbox") {
    const newest = new Map(messages.map(({ conversation, id }) => [conversation, id]));
    // The messages have been printed, so a failure to mark them as read is not an error.
    for (const [conversation, id] of newest) await chat.markRead(conversation, id).catch(() => {});
    return;
  }
  const { messages: count, bytes } = (await chat.status()).carried;
  if (count > 0) print(`This node also carries ${count} for others, ${formatSize(bytes)} in all.`);
}

async function readInput(): Promise<string> {
  // The text may shrink by its encoding or by blank lines, and is then measured exactly.
  const bytes = await readUpTo(Deno.stdin.readable, 4 * MAX_TEXT);
  if (bytes) return decodeText(bytes).trimEnd();
  throw new Failure(
    `The text is longer than the limit of ${MAX_TEXT.toLocaleString("en")} bytes`,
    "Shorten it, or send it as a file.",
  );
}

export function addMessaging(program: Command): void {
  const send = listing(program, "send", "write to a peer or the room; it goes when it can")
    .argument("<peer>", 'a name, name@fingerprint, an address, or "room" for everyone')
    .argument("[text...]", "the message; - reads it from standard input")
    .option("--file <path>", "attach a file or a photo, of up to 50 MB")
    .action(async (peer: string, words: string[], flags: RouterFlags & { file?: string }) => {
      const attachment = flags.file === undefined ? undefined : readAttachment(flags.file);
      const given = words.join(" ");
      const text = given === "-" ? await readInput() : given;
      const message = await (await openChat(flags)).send(peer, text, attachment);
      show(flags, [message], () => formatMessage(message));
    });
  withExamples(
    send,
    'fieldhop send kestrel "Water at the north gate"',
    "fieldhop send room --file map.png",
  );

  for (
    const [box, description] of [
      ["inbox", "list the messages that others wrote"],
      ["outbox", "list the messages that you wrote, and how far each has come"],
    ] as const
  ) {
    const command = listing(program, box, description)
      .option("--with <peer>", 'only those of one peer, or of "room"')
      .option("--all-networks", "also the rooms of the other networks that this node has been in")
      .option("--last <n>", `only the newest (default: ${SCREENFUL}; all with --json)`, numeric)
      .action((flags: BoxFlags) => listBox(box, flags));
    withExamples(command, `fieldhop ${box}`, `fieldhop ${box} --with kestrel --json`);
  }

  const chat = program.command("chat").description("talk in the terminal; /help lists its commands")
    .argument("[peer]", "whom to begin with", ROOM)
    .action(async (peer: string, flags: RouterFlags) =>
      await (await import("./chat.ts")).converse(await openChat(flags), peer)
    );
  withExamples(withRouterFlags(chat), "fieldhop chat", "fieldhop chat kestrel");

  const save = program.command("save").description("write a message's file to the disk")
    .argument("<id>", "the message's id, or the start of it")
    .argument("[place]", "a folder, the name of a new file, or - for standard output", ".")
    .action(async (id: string, place: string, flags: RouterFlags) => {
      const chat = await openChat(flags);
      if (place !== "-") return print(printable(await saveAttachment(chat, id, place)));
      // A stranger's file could hold a terminal's control sequences.
      if (Deno.stdout.isTerminal()) {
        throw new Failure("A file is not written to a terminal", "Add `> FILE`, or a pipe.");
      }
      (await fetchAttachment(chat, id)).parts.forEach(printBytes);
    });
  withExamples(withRouterFlags(save), "fieldhop save 3fa9c2d1", "fieldhop save 3fa9c2d1 ~/map.png");

  const contacts = listing(program, "contacts", "list the peers that this node has met")
    .option("--forget <peer>", "drop one first, such as the old key of a name; its messages stay")
    .action(async (flags: RouterFlags & { forget?: string }) => {
      const chat = await openChat(flags);
      if (flags.forget !== undefined) await chat.forget(flags.forget);
      show(flags, await chat.conversations(), formatContacts);
    });
  withExamples(contacts, "fieldhop contacts", "fieldhop contacts --forget kestrel@3fa9");
}
