// The requests for messages.
import { z } from "zod";
import { arrivals } from "../../chat/following.ts";
import { requireSendable } from "../../chat/model/sendable.ts";
import { type ArrivalPage, MAX_FILE } from "../../control/chat_reports.ts";
import { serveExport, serveFile } from "../files.ts";
import { check, checkJson, malformed } from "../../http/refusal.ts";
import { bodyOf, jsonOf } from "../../http/request.ts";
import type { Route } from "../site.ts";

const PAGE = 50;
/** What a form may hold besides its file. */
const FORM_OVERHEAD = 200_000;
/** Seconds. A request ends, so that its token is checked again. */
const MAX_WAIT = 60;

const name = z.string().min(1).max(300);
const history = z.object({
  conversation: name.optional(),
  before: name.optional(),
  after: name.optional(),
  ids: z.string().transform((it) => it.split(",")).optional(),
  only: z.enum(["unread", "urgent"]).optional(),
  search: name.optional(),
  limit: z.coerce.number().int().min(1).max(1000).default(PAGE),
}).refine((it) => it.conversation ?? it.only ?? it.search ?? it.ids, { path: ["conversation"] });
const draft = z.object({
  to: name,
  text: z.string(),
  fileName: z.string().optional(),
  replyTo: name.optional(),
  isUrgent: z.boolean().optional(),
  preview: z.string().optional(),
  token: z.string().optional(),
  sender: z.string().optional(),
});
const flag = z.stringbool().optional();
const inbox = z.object({
  after: z.string().max(300).optional(),
  conversation: name.optional(),
  unread: flag,
  everywhere: flag,
  wait: z.coerce.number().min(0).max(MAX_WAIT).default(0),
  limit: z.coerce.number().int().min(1).max(1000).default(PAGE),
});
const exporting = z.object({ conversation: name.optional(), timeZone: name.optional() });
const reading = z.object({ conversation: name, upTo: name });

const query = (request: Request) => Object.fromEntries(new URL(request.url).searchParams);

const idIn = async (request: Request) => (await jsonOf(request, z.object({ id: name }))).id;

/** The text and the file's name come as JSON, since a form would alter line ends and quotes. */
const send: Route = async (request, { chat }) => {
  requireSendable("", Number(request.headers.get("content-length")) - FORM_OVERHEAD);
  const body = await bodyOf(request, MAX_FILE + FORM_OVERHEAD);
  const form = await body.formData().catch(() => Promise.reject(malformed("it is no form")));
  const { to, text, fileName, ...options } = checkJson(draft, form.get("message"));
  const file = form.get("file");
  if (typeof file === "string") throw malformed("its file is not a file");
  const attachment = file ? { name: fileName ?? file.name, bytes: await file.bytes() } : undefined;
  return await chat.send(to, text, attachment, options);
};

/** Answers with the first messages after a cursor, or with none once it has waited for them. */
const nextArrivals: Route = async (request, { chat }) => {
  const { unread, everywhere, wait, ...rest } = check(inbox, query(request));
  const wanted = { ...rest, isUnread: unread, isEverywhere: everywhere };
  const signal = AbortSignal.timeout(Math.ceil(wait * 1000));
  let answer: ArrivalPage | undefined;
  for await (const page of arrivals(chat, wanted, { follows: wait > 0, signal })) {
    answer = { ...answer, ...page };
    if (page.messages.length > 0) break;
  }
  return answer;
};

export const CHAT_ROUTES: Record<string, Route> = {
  "GET /conversations": (_request, { chat }) => chat.conversations(),
  "GET /messages": (request, { chat }) => chat.messages(check(history, query(request))),
  "POST /messages": send,
  "GET /inbox": nextArrivals,
  "GET /export": (request, { chat }) => serveExport(chat, check(exporting, query(request))),
  async "POST /read"(request, { chat }) {
    const { conversation, upTo } = await jsonOf(request, reading);
    return await chat.markRead(conversation, upTo);
  },
  "POST /seen": async (request, { chat }) =>
    await chat.markSeen((await jsonOf(request, z.object({ ids: z.array(name) }))).ids),
  "POST /acknowledge": async (request, { chat }) => await chat.acknowledge(await idIn(request)),
  "POST /delete": async (request, { chat }) => await chat.delete(await idIn(request)),
  "POST /withdraw": async (request, { chat }) => await chat.withdraw(await idIn(request)),
  "POST /resend": async (request, { chat }) => await chat.resend(await idIn(request)),
  "GET /file": (request, { chat }) =>
    serveFile(chat, check(z.object({ id: name }), query(request)).id),
};
