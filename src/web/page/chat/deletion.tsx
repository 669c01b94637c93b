// Says what deleting or withdrawing a message will do, before either is done.
import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { effectOfDeleting } from "../../../chat/model/states.ts";
import type { MessageReport } from "../../../control/chat_reports.ts";
import type { ChatApi } from "../api.ts";
import { ActionButton, Button } from "./message_actions.tsx";

const WITHDRAWING = "Withdrawing asks all who have it to drop it, and leaves a note. They may " +
  "have read or saved it already. Those out of reach keep it until the withdrawal comes, and " +
  "those with an older Fieldhop keep it for good.";

function consequencesOf(message: MessageReport): string[] {
  if (!message.isOwn) return ["Deleting removes it only here. Whoever else has it keeps it."];
  switch (effectOfDeleting(message)) {
    case "cancels":
      return ["It has not left yet, so nobody will get it."];
    case "withdraws":
      return ["Some of it may have left, so it is stopped and withdrawn.", WITHDRAWING];
    case "none":
      return ["Deleting removes it only here, and does not stop it.", WITHDRAWING];
  }
}

export function Deletion(
  { api, message, onKeep }: { api: ChatApi; message: MessageReport; onKeep(): void },
): JSX.Element {
  const panel = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => panel.current!.scrollIntoView({ block: "nearest" }), []);
  const [effect, about] = [effectOfDeleting(message), { api, message }];
  return (
    <div class="deletion" role="group" aria-label="Delete this message?" ref={panel}>
      {consequencesOf(message).map((it) => <p key={it}>{it}</p>)}
      <div class="choices">
        {effect === "cancels" && <ActionButton {...about} action="delete" label="Do not send it" />}
        {effect !== "cancels" && message.isOwn && (
          <ActionButton {...about} action="withdraw" label="Withdraw" />
        )}
        {effect === "none" && (
          <ActionButton {...about} action="delete" label="Delete from this node" />
        )}
        <Button label="Keep it" onClick={onKeep} />
      </div>
    </div>
  );
}
