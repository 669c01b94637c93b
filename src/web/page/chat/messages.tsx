import { Fragment, type JSX } from "preact";
import { useState } from "preact/hooks";
import { shownState } from "../../../chat/model/states.ts";
import { type MessageReport, ROOM } from "../../../control/chat_reports.ts";
import type { ChatApi } from "../api.ts";
import { formatDay } from "../format.ts";
import { Name, tint } from "../person.tsx";
import { Attachment } from "./attachment.tsx";
import { Deletion } from "./deletion.tsx";
import { Actions, Outcome } from "./message_actions.tsx";
import { Quote } from "./quote.tsx";
import { State } from "./state.tsx";
import { Text } from "./text.tsx";
import { Clock, Times } from "./times.tsx";

function Message(
  { api, message, isFirst, isLast }: {
    api: ChatApi;
    message: MessageReport;
    isFirst: boolean;
    isLast: boolean;
  },
): JSX.Element {
  const { author, isOwn, text, file, conversation, replyTo, withdraws } = message;
  const [isDeleting, setDeleting] = useState(false);
  const [showsTimes, setShowsTimes] = useState(false);
  const about = { api, message, onDelete: () => setDeleting(!isDeleting) };
  return (
    <li
      class={`message ${isOwn ? "own" : ""} ${isFirst ? "first" : ""} ${withdraws ? "note" : ""}`}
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
              <Quote {...replyTo} />
            </blockquote>
          )}
          {file && <Attachment api={api} id={message.id} file={file} />}
          {text && <Text text={text} />}
          <footer>
            <Clock
              message={message}
              isOpen={showsTimes}
              isLast={isLast}
              onClick={() => setShowsTimes(!showsTimes)}
            />
            {isOwn && <State state={shownState(message)} />}
          </footer>
        </div>
        {!withdraws && <Actions {...about} isLast={isLast} />}
      </div>
      {isDeleting && <Deletion api={api} message={message} onKeep={() => setDeleting(false)} />}
      {showsTimes && <Times message={message} />}
      {isOwn && <Outcome {...about} />}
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
  const last = messages.findLast(({ withdraws }) => !withdraws);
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
              isLast={message === last}
            />
          </Fragment>
        );
      })}
    </ol>
  );
}
