// Taking messages away as a file.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Failure } from "../../../base/failure.ts";
import {
  allMessages,
  type ConversationReport,
  ROOM,
  shortFingerprint,
} from "../../../control/chat_reports.ts";
import type { ChatApi } from "../api.ts";
import { IconButton } from "../icon.tsx";
import { download } from "./attachment.tsx";

/** A guest's page has no router to make a log, and gives the texts. */
async function textOf(api: ChatApi, conversation: string | undefined): Promise<Blob> {
  const messages = await allMessages(api, { conversation, limit: Infinity });
  const entries = messages.map(({ time, author, text, file }) =>
    `${time}  ${author.name}@${shortFingerprint(author.fingerprint)}\n${
      text.replace(/^/gm, "  | ")
    }\n${file ? `  + ${JSON.stringify(file.name)}\n` : ""}`
  );
  return new Blob(entries);
}

interface Props {
  api: ChatApi;
  /** Without one, it exports all. */
  conversation?: ConversationReport;
  onFailure(failure: Failure | undefined): void;
}

export function ExportButton({ api, conversation, onFailure }: Props): JSX.Element {
  const [isBusy, setBusy] = useState(false);
  async function save(): Promise<void> {
    if (isBusy) return;
    setBusy(true);
    onFailure(undefined);
    const name = `fieldhop-${conversation ? conversation.peer?.name ?? ROOM : "log"}`;
    try {
      if (api.export) download(await api.export(conversation?.id), `${name}.zip`);
      else download(await textOf(api, conversation?.id), `${name}.txt`);
    } catch (error) {
      onFailure(error as Failure);
    }
    setBusy(false);
  }
  const label = conversation ? "Export this conversation" : "Save the log of all conversations";
  return (
    <IconButton
      name={isBusy ? "queued" : "download"}
      label={isBusy ? "Making the log" : label}
      onClick={save}
    />
  );
}
