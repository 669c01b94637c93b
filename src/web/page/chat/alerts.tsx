// What calls for attention in any view: urgent messages, and notifications from a hidden tab.
import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { counted } from "../../../base/units.ts";
import { safeFileName } from "../../../chat/plain_text.ts";
import {
  allMessages,
  type ConversationReport,
  type MessageReport,
} from "../../../control/chat_reports.ts";
import type { ChatApi } from "../api.ts";
import { formatMoment } from "../format.ts";
import { useReload, useSessionState } from "../hooks.ts";
import { Icon, IconButton } from "../icon.tsx";
import type { Navigation } from "../navigation.ts";
import { Name } from "../person.tsx";
import { reread } from "./history.ts";
import { ActionButton } from "./message_actions.tsx";
import { Whereabouts } from "./search.tsx";
import { Text } from "./text.tsx";

const TONE = { hertz: 880, seconds: 0.15 };

interface UrgentProps {
  api: ChatApi;
  version: number;
  onOpen: Navigation["open"];
}

const isWaiting = ({ isAcknowledged }: MessageReport) => !isAcknowledged;

function Urgent(
  { api, message, onOpen }: Omit<UrgentProps, "version"> & { message: MessageReport },
): JSX.Element {
  const { id, author, conversation, time, text, file } = message;
  return (
    <div role="alert">
      <div class="about-it">
        <Name person={author} />
        <button type="button" title="Show it there" onClick={() => onOpen(conversation, id)}>
          <time dateTime={time}>{formatMoment(time)}</time>, <Whereabouts {...message} />
        </button>
      </div>
      <Text text={text || safeFileName(file?.name ?? "")} />
      {isWaiting(message)
        ? <ActionButton api={api} message={message} action="acknowledge" label="Acknowledge" />
        : <span class="done">Acknowledged</span>}
    </div>
  );
}

/**
 * The newest first. One that is acknowledged keeps its row, and none is put above the pointer,
 * since a second press would otherwise acknowledge a message that nobody has read.
 */
export function UrgentMessages({ api, version, onOpen }: UrgentProps): JSX.Element {
  const bar = useRef<HTMLElement>(null);
  const rows = useRef<MessageReport[]>([]);
  const [shown, setShown] = useState(rows.current);
  const show = (messages: MessageReport[]) => setShown(rows.current = messages);
  useReload(async () => {
    const waiting = (await allMessages(api, { only: "urgent", limit: Infinity })).reverse();
    if (waiting.length === 0) return show([]);
    const now = new Map(waiting.map((it) => [it.id, it]));
    const done = await reread(api, rows.current.filter(({ id }) => !now.has(id)));
    for (const it of done) now.set(it.id, it);
    const kept = new Set(rows.current.flatMap(({ id }) => now.get(id) ?? []));
    const fresh = waiting.filter((it) => !kept.has(it));
    if (fresh.length === 0 || bar.current!.matches(":hover")) return show([...kept, ...fresh]);
    show(waiting);
    bar.current!.lastElementChild!.scrollTo({ top: 0 });
  }, [api, version]);

  const waiting = shown.filter(isWaiting);
  return (
    <aside class="urgencies" aria-label="Urgent messages" hidden={waiting.length === 0} ref={bar}>
      <header>
        <Icon name="alert" />
        <strong>{counted(waiting.length, "urgent message")}</strong>
        {waiting.length < shown.length && (
          <button
            type="button"
            onClick={() => show(waiting)}
          >
            Hide those that are done
          </button>
        )}
      </header>
      <div>{shown.map((it) => <Urgent key={it.id} api={api} message={it} onOpen={onOpen} />)}</div>
    </aside>
  );
}

function beep(): void {
  const audio = new AudioContext();
  const tone = new OscillatorNode(audio, { frequency: TONE.hertz });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.onended = () => audio.close();
  tone.start();
  tone.stop(TONE.seconds);
}

/** `fieldhop ui` notifies by itself. This adds a sound, and serves a browser on another machine. */
export function Bell(
  { conversations }: { conversations: ConversationReport[] | undefined },
): JSX.Element {
  const [bell, setBell] = useSessionState<"on" | "off">("bell", "off");
  const unread = conversations?.reduce((sum, it) => sum + it.unread, 0);
  const before = useRef(unread);
  useEffect(() => {
    if (bell === "on" && unread! > before.current!) {
      beep();
      if (document.hidden && globalThis.Notification?.permission === "granted") {
        new Notification("Fieldhop", { body: `${unread} unread`, tag: "unread" });
      }
    }
    before.current = unread;
  }, [unread]);
  function toggle(): void {
    setBell(bell === "on" ? "off" : "on");
    if (bell === "off") globalThis.Notification?.requestPermission();
  }
  return (
    <IconButton name="bell" label="Sound and notify" isPressed={bell === "on"} onClick={toggle} />
  );
}
