import type { ComponentChildren, JSX } from "preact";
import type { Status } from "../../control/reports.ts";
import { Icon } from "./icon.tsx";
import { Avatar, Name } from "./person.tsx";

export type View = "list" | "thread" | "mesh";

interface Props {
  status: Status | undefined;
  isDown: boolean;
  unread: number;
  view: View;
  onView(view: View): void;
  children: ComponentChildren;
}

export function Unread({ count }: { count: number }): JSX.Element | null {
  if (count === 0) return null;
  return (
    <span class="unread">
      {count > 999 ? "999+" : count} <span class="unseen">unread</span>
    </span>
  );
}

function Condition({ status, isDown }: { status: Status; isDown: boolean }): JSX.Element {
  if (isDown) return <span class="tag bad">Offline</span>;
  if (!status.forwarding) return <span class="tag warning">No interface</span>;
  return status.security.mode === "open"
    ? <span class="tag" title="Anyone in range can join, and read the room">Open mesh</span>
    : <span class="tag good" title="Only those with the mesh's key can join">Private mesh</span>;
}

export function Header({ status, isDown, unread, view, onView, children }: Props): JSX.Element {
  return (
    <header class="top">
      <h1>
        <img src="/icon.svg" alt="" width="28" height="28" />
        <span>Fieldhop</span>
      </h1>
      <nav aria-label="Views">
        <button type="button" aria-current={view !== "mesh"} onClick={() => onView("list")}>
          <Icon name="chat" /> Messages <Unread count={unread} />
        </button>
        <button type="button" aria-current={view === "mesh"} onClick={() => onView("mesh")}>
          <Icon name="mesh" /> Mesh
        </button>
      </nav>
      {status && (
        <div class="self">
          <Condition status={status} isDown={isDown} />
          <Avatar person={status} />
          <Name person={status} />
        </div>
      )}
      {children}
    </header>
  );
}
