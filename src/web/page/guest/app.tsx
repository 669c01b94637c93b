// A guest's page: it asks for a name once, and is then the same chat as a laptop's.
import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { realEnvironment as env } from "../../../base/environment.ts";
import { Failure } from "../../../base/failure.ts";
import { DISPLAY_NAME } from "../../../base/values.ts";
import { PORTAL } from "../../../config/guests.ts";
import type { ConversationReport, MessageReport } from "../../../control/chat_reports.ts";
import { fingerprintOf } from "../../../directory/keys.ts";
import { MAX_IDS } from "../../../guests/protocol.ts";
import { Bell, UrgentMessages } from "../chat/alerts.tsx";
import { Chat } from "../chat/chat.tsx";
import { UnsentBar } from "../chat/unsent.tsx";
import { useReload } from "../hooks.ts";
import { useNavigation } from "../navigation.ts";
import { Notice } from "../notice.tsx";
import { Name } from "../person.tsx";
import { BrowserDisk } from "./disk.ts";
import { GuestChat } from "./guest_chat.ts";
import { Host } from "./host.ts";
import { RestoreKey, SaveKey } from "./key_forms.tsx";
import { Profile } from "./profile.ts";
import { Services } from "./services.tsx";

const NO_MAP = { nodes: [], links: [], isSurveyed: false };

/** By a message, since a hidden tab's timers wait for a second. */
function pause(): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.onmessage = () => resolve(port1.close());
    port2.postMessage(null);
  });
}

function Trust(): JSX.Element {
  return (
    <div class="trust">
      <p>
        Your key and your messages stay in this browser. Direct messages are sealed here, and wait
        while your phone is locked. They come only while this page is open.
      </p>
      <p>
        This page comes from the laptop that you are connected to. Its owner, or someone who has the
        Wi-Fi's password, could alter it to read your messages and to write as you.
      </p>
      <p>
        If you clear the browser's data, you become someone new, unless you have saved your key.
      </p>
    </div>
  );
}

function Entrance(
  { problem, onName }: { problem?: Failure; onName(name: string): void },
): JSX.Element {
  const [name, setName] = useState("");
  function submit(event: Event): void {
    event.preventDefault();
    onName(name.trim());
  }
  return (
    <main class="entrance">
      <img src="/icon.svg" alt="" width="56" height="56" />
      <h1>Chat with those around you</h1>
      <form onSubmit={submit}>
        <label>
          Your name
          <input
            required
            dir="auto"
            autocomplete="nickname"
            value={name}
            onInput={({ currentTarget }) => setName(currentTarget.value)}
          />
        </label>
        <button type="submit" class="go">Join the chat</button>
      </form>
      <Notice problem={problem} />
      {location.hostname === PORTAL.address && (
        <p>
          Have you been here as{" "}
          <b>{PORTAL.name}</b>? Your browser keeps that key apart. Save it there, and restore it
          here.
        </p>
      )}
      <Services />
      <RestoreKey />
      <Trust />
    </main>
  );
}

function Inside({ profile }: { profile: Profile }): JSX.Element {
  const [version, setVersion] = useState(0);
  const { host, chat } = useMemo(() => {
    const host = new Host(env, profile, (path, init) => fetch(path, init));
    const changed = () => setVersion((it) => it + 1);
    const openDisk = BrowserDisk.open;
    return { host, chat: new GuestChat({ env, profile, host, openDisk, pause, changed }) };
  }, [profile]);
  useEffect(() => {
    addEventListener("online", () => chat.wake());
    document.addEventListener("visibilitychange", () => document.hidden || chat.wake());
    addEventListener("storage", () => profile.isReplaced && location.reload());
    chat.run();
  }, [chat]);
  const [conversations, setConversations] = useState<ConversationReport[]>();
  const [refused, setRefused] = useState<MessageReport[]>();
  useReload(async () => {
    if (!chat.isOpen) return;
    setConversations(await chat.conversations());
    setRefused((await chat.messages({ box: "outbox", limit: MAX_IDS })).filter((it) => it.refusal));
  }, [version]);
  const { view, setView, chosen, goal, open } = useNavigation(conversations);

  const { greeting } = host;
  const self = {
    name: chat.name,
    fingerprint: fingerprintOf(profile.keys.publicKey),
    displayName: profile.displayName,
  };
  return (
    <div class="app guest" data-view={view}>
      <header class="top">
        <h1>
          <img src="/icon.svg" alt="Fieldhop" width="28" height="28" />
          <span aria-hidden="true">Fieldhop</span>
        </h1>
        <div class="self">
          <Name person={self} />
        </div>
        <Bell conversations={conversations} />
      </header>
      {greeting && (
        <aside class="about" aria-label="About this chat">
          <details>
            <summary>
              Guest of <bdi>{greeting.host.name}</bdi>, in {greeting.isOpen
                ? "an open mesh, which anyone in range can join and read"
                : "a private mesh"}
            </summary>
            <p>
              Your fingerprint is <code>{self.fingerprint}</code>.
            </p>
            <Trust />
            <RestoreKey present={profile} />
          </details>
          <SaveKey profile={profile} />
          <Services key={greeting.host.key} />
        </aside>
      )}
      {conversations && <UrgentMessages api={chat} version={version} onOpen={open} />}
      <Notice problem={chat.problem} />
      {conversations && (
        <UnsentBar
          api={chat}
          conversations={conversations}
          chosen={chosen}
          refused={refused}
          onOpen={open}
        />
      )}
      <main>
        <Chat
          api={chat}
          live={{ changedAt: {}, resumedAt: version }}
          graph={NO_MAP}
          conversations={conversations}
          chosen={chosen}
          goal={goal}
          problem={undefined}
          onOpen={open}
          onBack={() => setView("list")}
        />
      </main>
    </div>
  );
}

function attempt(work: () => Profile | undefined): Profile | Failure | undefined {
  try {
    return work();
  } catch (error) {
    return error as Failure;
  }
}

function create(name: string): Profile {
  if (name !== "" && DISPLAY_NAME.test(name)) return Profile.create(name);
  throw new Failure("That name cannot be used", "Give up to 40 characters that can be seen.");
}

export function GuestPage(): JSX.Element {
  const [outcome, setOutcome] = useState(() => attempt(Profile.load));
  return outcome instanceof Profile
    ? <Inside profile={outcome} />
    : <Entrance problem={outcome} onName={(name) => setOutcome(attempt(() => create(name)))} />;
}
