// How far one of the user's own messages has come.
import type { JSX } from "preact";
import { Icon, type IconName } from "../icon.tsx";

const STATES = {
  sending: ["queued", "Sending", "Saved in this browser, and tried until it is taken."],
  refused: ["alert", "Not sent", "It is kept, and nobody has it."],
  queued: ["queued", "Queued", "Saved on this node. It goes as soon as another is in reach."],
  carried: ["carried", "Carried", "Another node holds it, and passes it on."],
  delivered: ["delivered", "Delivered", "All whom it is for have signed for it."],
  declined: ["close", "Declined", "Its recipient will never have all of it."],
} satisfies Record<string, [icon: IconName, label: string, meaning: string]>;

export function State({ state }: { state: keyof typeof STATES | "arriving" }): JSX.Element | null {
  if (state === "arriving") return null;
  const [icon, label, meaning] = STATES[state];
  return (
    <span class={`state ${state}`} title={meaning}>
      <Icon name={icon} />
      {label}
    </span>
  );
}
