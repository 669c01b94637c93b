import { Fragment, type JSX } from "preact";
import { type MessageReport, ROOM } from "../../../control/chat_reports.ts";
import type { ChatApi } from "../api.ts";
import { formatClock, formatDay } from "../format.ts";
import { Icon } from "../icon.tsx";
import { Name, tint } from "../person.tsx";
import { Attachment } from "./attachment.tsx";
import { Actions, Outcome } from "./message_actions.tsx";
import { Text } from "./text.tsx";

const STATES = {
  queued: ["Queued", "Saved on this node. It goes as soon as another is in reach."],
  carried: ["Carried", "Another node holds it, and passes it on."],
  delivered: ["Delivered", "The recipient has signed for it."],
};

function State({ state }: MessageReport): JSX.Element | null {
  if (state === "arriving") return null;
  const [label, meaning] = STATES[state];
  return (
    <span class={`state ${state}`} title={meaning}>
      <Icon name={state} />
      {label}
    </span>
  );
}

function Message(
  { api, message, isFirst, isLast }: {
    api: ChatApi;
    message: MessageReport;
    isFirst: boolean;
    isLast: boolean;
  },
): JSX.Element {
  const { author, isOwn, text, file, time, conversation, replyTo } = message;
  return (
    <li
      class={`message ${isOwn ? "own" : ""} ${isFirst ? "first" : ""}`}
      style={tint(author.fingerprint)}
      data-id={message.id}
      data-unread={message.isRead ? undefined : message.id}
    >
      {isFirst && !isOwn && conversation === ROOM ? <Name person={author} /> : (
        <span class="unseen">
          <bdi>{isOwn ? "You" : author.name}</bdi>:
        </span>
      )}
      <div class="line">
        <div class={`bubble ${message.isUrgent ? "urgent" : ""}`}>
          {message.isUrgent && <span class="tag bad">Urgent</span>}
          {replyTo && (
            <blockquote>
              {replyTo.from
                ? (
                  <>
                    <bdi>{replyTo.from}</bdi>: <bdi>{replyTo.text}</bdi>
                  </>
                )
                : "A message that is not here"}
            </blockquote>
          )}
          {file && <Attachment api={api} id={message.id} file={file} />}
          {text && <Text text={text} />}
          <footer>
            <time dateTime={time} title="By the author's clock">{formatClock(time)}</time>
            {isOwn && <State {...message} />}
          </footer>
        </div>
        <Actions api={api} message={message} isLast={isLast} />
      </div>
      {isOwn && <Outcome api={api} message={message} />}
    </li>
  );
}

interface Props {
  api: ChatApi;
  messages: MessageReport[];
  firstUnread: string | undefined;
}

export function Messages({ api, messages, firstUnread }: Props): JSX.Element {
  const days = messages.map(({ time }) => formatDay(time));
  return (
    <ol>
      {messages.map((message, at) => {
        const isNewDay = days[at] !== days[at - 1];
        const isFirstUnread = message.id === firstUnread;
        const isFirst = isNewDay || isFirstUnread ||
          message.author.fingerprint !== messages[at - 1].author.fingerprint;
        return (
          <Fragment key={message.id}>
            {isNewDay && <li class="divider">{days[at]}</li>}
            {isFirstUnread && <li class="divider new">New</li>}
            <Message
              api={api}
              message={message}
              isFirst={isFirst}
              isLast={at === messages.length - 1}
            />
          </Fragment>
        );
      })}
    </ol>
  );
}
