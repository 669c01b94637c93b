// The commands that write and read messages.
import type { Command } from "commander";
import { Failure, reasonOf } from "../../base/failure.ts";
import { logLine } from "../../base/log.ts";
import { formatSize } from "../../base/units.ts";
import { ChatClient } from "../../chat/client.ts";
import { arrivals, type Wanted } from "../../chat/following.ts";
import { printable } from "../../chat/plain_text.ts";
import { decodeText, readUpTo } from "../../config/text.ts";
import { MAX_TEXT, type MessageReport, ROOM } from "../../control/chat_reports.ts";
import { fetchAttachment, readAttachment, saveAttachment } from "./attachments.ts";
import { formatContacts, formatMessage } from "../output/format_messages.ts";
import { listing, show } from "../mesh/listings.ts";
import { type NotifyFlags, notifyOfNews, withNotifyFlags } from "./notify.ts";
import { connect, numeric, type RouterFlags, withExamples, withRouterFlags } from "../options.ts";
import { print, printBytes, printJson } from "../output/output.ts";

/** How many messages a terminal shows by default. A script gets them all. */
const SCREENFUL = 50;
const RESTORED = "a backup from before that cursor has been restored. This goes on from the " +
  "backup's end, so a message that has come a second time is given again, with the same id.";

interface BoxFlags extends RouterFlags {
  last?: number | string;
  with?: string;
  allNetworks?: boolean;
  follow?: boolean;
  unread?: boolean;
  after?: string;
  markRead?: boolean;
}

export const openChat = async (flags: RouterFlags) => new ChatClient(await connect(flags));

export async function conversationWith(chat: ChatClient, peer: string): Promise<string> {
  return peer === ROOM ? ROOM : (await chat.find(peer)).fingerprint;
}

const unreadAmong = (messages: MessageReport[]) =>
  messages.filter(({ isRead }) => !isRead).map(({ id }) => id);

/** A message becomes read only once it is written, so a reader that has gone loses none. */
async function printArrivals(chat: ChatClient, flags: BoxFlags, query: Wanted): Promise<void> {
  const warn = (text: string) => logLine(`warning: ${text}`);
  let count = 0;
  for await (const page of arrivals(chat, query, { follows: flags.follow, warn })) {
    if (page.wasRestored) warn(RESTORED);
    // One by one where a script relies on it, since the pipe may close within a page.
    for (const some of flags.markRead ? page.messages.map((it) => [it]) : [page.messages]) {
      for (const message of some) show(flags, message, formatMessage);
      if (flags.json && !flags.markRead) continue;
      await chat.markSeen(unreadAmong(some)).catch((error) => {
        if (flags.markRead && !flags.follow) throw error;
        warn(`what was printed stays unread. ${reasonOf(error)}`);
      });
    }
    count += page.messages.length;
  }
  if (count === 0 && !flags.json) print(flags.unread ? "No unread messages." : "No messages.");
}

async function listBox(box: "inbox" | "outbox", flags: BoxFlags): Promise<void> {
  const { last = flags.json ? Infinity : SCREENFUL } = flags;
  if (typeof last === "string" || last < 1 || Math.floor(last) !== last) {
    throw new Failure(`--last cannot be ${last}`, "Give a whole number, from 1.");
  }
  const chat = await openChat(flags);
  const conversation = flags.with && await conversationWith(chat, flags.with);
  if (flags.follow || flags.unread || flags.after !== undefined) {
    // Unless it is asked to, it leaves out nothing that is unread or that a cursor waits for.
    const isWhole = flags.last === undefined && (flags.unread || flags.after !== undefined);
    return await printArrivals(chat, flags, {
      conversation,
      after: flags.after,
      isUnread: flags.unread,
      isEverywhere: flags.allNetworks,
      last: isWhole || last === Infinity ? undefined : last,
    });
  }
  const query = { box, conversation, isEverywhere: flags.allNetworks };
  const newest = await chat.allMessages({ ...query, limit: last });
  if (flags.json) {
    printJson(newest);
    if (flags.markRead) await chat.markSeen(unreadAmong(newest));
    return;
  }
  // One that was carried sorts behind newer ones, and so does one from a clock that is behind.
  const wanting = async (only: "unread" | "urgent") =>
    box === "inbox" ? await chat.allMessages({ ...query, only, limit: Infinity }) : [];
  const [unread, urgent] = [await wanting("unread"), await wanting("urgent")];
  const outside = (list: MessageReport[], other: MessageReport[]) => {
    const ids = new Set(other.map(({ id }) => id));
    return list.filter(({ id }) => !ids.has(id));
  };
  const earlier = outside(unread, [...newest, ...urgent]);
  const shown = [
    ...outside([...flags.last === undefined ? earlier : [], ...newest], urgent),
    ...urgent,
  ];
  print(shown.map((it) => formatMessage(it)).join("\n") || "No messages.");
  if (newest.length === last) {
    print(
      `These are the last ${last}${
        shown.length > last ? ", and all that want your attention" : ""
      }. --last N shows more.`,
    );
  }
  if (flags.last !== undefined && earlier.length > 0) {
    print(`${earlier.length} earlier ones are unread.`);
  }
  // The messages have been printed, so a failure to mark them as read is not an error.
  await chat.markSeen(unreadAmong(shown)).catch(() => {});
  const { carried, warning } = await chat.status();
  if (box === "outbox" && carried.messages > 0) {
    print(
      `This node also carries ${carried.messages} for others, ${formatSize(carried.bytes)} in all.`,
    );
  }
  if (warning) logLine(`warning: ${warning}`);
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
    .option("--urgent", "send it ahead of all else, and keep it in view until it is acknowledged")
    .option("--reply <id>", "the message that it answers")
    .action(
      async (
        peer: string,
        words: string[],
        flags: RouterFlags & { file?: string; urgent?: boolean; reply?: string },
      ) => {
        const attachment = flags.file === undefined ? undefined : readAttachment(flags.file);
        const given = words.join(" ");
        const text = given === "-" ? await readInput() : given;
        const client = await connect(flags);
        const message = await new ChatClient(client).send(peer, text, attachment, {
          isUrgent: flags.urgent,
          replyTo: flags.reply?.replace(/^#/, ""),
        });
        show(
          flags,
          [message],
          () => formatMessage({ ...message, receipts: undefined, acknowledgedBy: undefined }),
        );
        if (!await client.isRunning()) {
          logLine("warning: the router is off, so this waits for its next start.");
        }
      },
    );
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
    const examples = [`fieldhop ${box}`, `fieldhop ${box} --with kestrel --json`];
    if (box === "inbox") {
      command
        .option("--follow", "go on with each that comes; with --json, a line and a cursor for each")
        .option("--unread", "only the unread ones; with --json, a line and a cursor for each")
        .option("--after <cursor>", 'resume after the message with this cursor, or from "now"')
        .option("--mark-read", "with --json, mark what is printed as read, as is done without it");
      examples.push(
        "fieldhop inbox --unread --json --mark-read",
        'fieldhop inbox --follow --json --after "$(tail -n 1 log.jsonl | jq -r .cursor)"',
      );
    }
    withExamples(command, ...examples);
  }

  const chat = program.command("chat").description("talk in the terminal; /help lists its commands")
    .argument("[peer]", "whom to begin with", ROOM)
    .action(async (peer: string, flags: RouterFlags & NotifyFlags) => {
      const chat = await openChat(flags);
      if (Deno.stdout.isTerminal()) notifyOfNews(chat, flags);
      await (await import("./chat.ts")).converse(chat, peer);
    });
  withExamples(withRouterFlags(withNotifyFlags(chat)), "fieldhop chat", "fieldhop chat kestrel");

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
