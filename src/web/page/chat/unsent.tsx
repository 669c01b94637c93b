// Messages that were sent and that chat has not taken: their bubbles, and a bar for those out of sight.
import type { JSX } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { formatSize } from "../../../base/units.ts";
import { safeFileName } from "../../../chat/plain_text.ts";
import type { ConversationReport, MessageReport } from "../../../control/chat_reports.ts";
import type { ChatApi } from "../api.ts";
import { formatPercent } from "../format.ts";
import { Icon } from "../icon.tsx";
import { FileLine } from "./attachment.tsx";
import { adoptTabDrafts, draftFor } from "./draft.ts";
import { useKept } from "./kept.ts";
import { Button, focusDraft, Reason } from "./message_actions.tsx";
import { outboxFor, useSending } from "./outbox.ts";
import { QuoteOf } from "./quote.tsx";
import { State } from "./state.tsx";
import { Text } from "./text.tsx";
import type { Unsent } from "./writings.ts";

function Bubble(
  { api, message, version }: { api: ChatApi; message: Unsent; version: number },
): JSX.Element {
  const outbox = outboxFor(api);
  const { conversation, text, files: [file], replyTo, isUrgent, refusal } = message;
  const [problem, progress] = [refusal ?? outbox.trouble, outbox.progressOf(message)];
  const share = problem ? undefined : progress;
  const doing = share === undefined ? "" : ` · ${formatPercent(share)} prepared`;
  function edit(): void {
    draftFor(api, conversation).restore(message);
    outbox.drop(message);
    focusDraft();
  }
  return (
    <li class="message own">
      <span class="unseen">You:</span>
      <div class="line">
        <div class={`bubble ${isUrgent ? "urgent" : ""}`}>
          {isUrgent && <span class="tag bad">Urgent</span>}
          {replyTo && (
            <blockquote>
              <QuoteOf api={api} id={replyTo} version={version} />
            </blockquote>
          )}
          {file && <FileLine name={file.name} note={formatSize(file.size) + doing} share={share} />}
          {text && <Text text={text} />}
          <footer>
            <State state={refusal ? "refused" : "sending"} />
          </footer>
        </div>
      </div>
      <div class="outcome">
        {problem && <Reason {...problem} />}
        <div class="choices">
          {refusal && <Button label="Try again" onClick={() => outbox.retry(message)} />}
          {problem && <Button label="Edit" onClick={edit} />}
          {(problem || (file && progress !== 1)) && (
            <Button
              label="Discard"
              onClick={() => outbox.drop(message)}
            />
          )}
        </div>
      </div>
    </li>
  );
}

interface BubblesProps {
  api: ChatApi;
  conversation: string;
  version: number;
  /** Those that the thread shows. */
  messages: MessageReport[] | undefined;
}

export function UnsentBubbles({ api, conversation, version, messages }: BubblesProps): JSX.Element {
  useKept();
  const outbox = outboxFor(api);
  const isTaken = ({ token }: Unsent) => messages?.some((it) => it.token === token);
  const all = outbox.shownIn(conversation);
  // Chat may have taken one whose answer was lost.
  useLayoutEffect(() => all.filter(isTaken).forEach((it) => outbox.drop(it)));
  return (
    <ol class="unsent">
      {all.filter((it) => !isTaken(it)).map((it) => (
        <Bubble key={it.token} api={api} message={it} version={version} />
      ))}
    </ol>
  );
}

interface BarProps {
  api: ChatApi;
  conversations: ConversationReport[];
  chosen: string;
  /** Those that chat has taken, and cannot pass on. */
  refused?: MessageReport[];
  onOpen(conversation: string): void;
}

/** It is there in every view, so it is also what keeps the outbox going. */
export function UnsentBar(
  { api, conversations, chosen, refused = [], onOpen }: BarProps,
): JSX.Element {
  useKept();
  useSending(api);
  useLayoutEffect(() => adoptTabDrafts(api), [api]);
  const outbox = outboxFor(api);
  const { waiting, ofOtherSenders } = outbox;
  const failed = [...waiting, ...refused].filter(({ refusal }) => refusal);
  const isListed = ({ conversation }: Unsent) =>
    conversations.some(({ id }) => id === conversation);
  /** These have no thread to be shown in. */
  const stray = (message: Unsent, why: string) => (
    <div role="alert" key={message.token}>
      <Icon name="alert" />
      <p>
        <strong>{why}:</strong>{" "}
        <bdi>{[message.text, ...message.files.map((it) => safeFileName(it.name))].join(" ")}</bdi>
      </p>
      <Button label="Discard" onClick={() => outbox.drop(message)} />
    </div>
  );
  return (
    <aside class="unsent-bar" aria-label="Messages that were not sent">
      {conversations.map(({ id, peer }) => {
        const here = failed.filter(({ conversation }) => conversation === id);
        return here.length > 0 && (
          <div role="alert" key={id} data-chosen={id === chosen}>
            <Icon name="alert" />
            <p>
              <strong>
                Not sent to <bdi>{peer?.displayName ?? peer?.name ?? "the room"}</bdi>
                {here.length > 1 && ` (${here.length})`}.
              </strong>{" "}
              <bdi>{here[0].refusal!.error}</bdi>.
            </p>
            <Button label="Show" onClick={() => onOpen(id)} />
          </div>
        );
      })}
      {waiting.filter((it) => it.refusal && !isListed(it))
        .map((it) => stray(it, "Not sent, since its recipient is no longer known"))}
      {ofOtherSenders.map((it) => stray(it, "Waits for the node and network where it was written"))}
    </aside>
  );
}
