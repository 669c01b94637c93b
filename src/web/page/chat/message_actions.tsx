// What can be done with a message, and what its author learns of it.
import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Failure } from "../../../base/failure.ts";
import { formatReceipts, type MessageReport, type Signer } from "../../../control/chat_reports.ts";
import type { Problem } from "../../protocol.ts";
import type { Action, ChatApi } from "../api.ts";
import { formatLastHeard } from "../format.ts";
import { IconButton } from "../icon.tsx";
import { Notice, WithCode } from "../notice.tsx";
import { Name } from "../person.tsx";
import { draftFor } from "./draft.ts";
import { keepFile } from "./kept_files.ts";
import { signedAt } from "./times.tsx";

interface Props {
  api: ChatApi;
  message: MessageReport;
}

interface Deletable {
  /** Asks whether to delete it. */
  onDelete(): void;
}

/** An action runs once at a time, and its failure is shown beside it. */
export function Button({ label, onClick }: { label: string; onClick(): unknown }): JSX.Element {
  const [failure, setFailure] = useState<Failure>();
  const isBusy = useRef(false);
  async function run(): Promise<void> {
    if (isBusy.current) return;
    isBusy.current = true;
    try {
      setFailure(undefined);
      await onClick();
    } catch (error) {
      setFailure(error as Failure);
    }
    isBusy.current = false;
  }
  return (
    <>
      <button type="button" class="link" onClick={run}>{label}</button>
      <Notice problem={failure} />
    </>
  );
}

export function ActionButton(
  { api, message, action, label }: Props & { action: Action; label: string },
): JSX.Element {
  return <Button label={label} onClick={() => api.act(action, message.id)} />;
}

export function focusDraft(): void {
  document.getElementById("draft")?.focus();
}

/** Tab reaches only the last message's buttons, and the arrow keys go on from there. */
function moveFocus(event: KeyboardEvent): void {
  const step = { ArrowUp: -2, ArrowDown: 2, ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const buttons = [...document.querySelectorAll<HTMLElement>(".actions .round")];
  if (!step) return;
  event.preventDefault();
  buttons[buttons.indexOf(event.target as HTMLElement) + step]?.focus();
}

export function Actions(
  { api, message, isLast, onDelete }: Props & Deletable & { isLast: boolean },
): JSX.Element {
  const tabIndex = isLast ? 0 : -1;
  function reply(): void {
    draftFor(api, message.conversation).set({ replyTo: message.id });
    focusDraft();
  }
  return (
    <div class="actions" onKeyDown={moveFocus}>
      <IconButton name="reply" label="Reply" tabIndex={tabIndex} onClick={reply} />
      <IconButton name="bin" label="Delete" tabIndex={tabIndex} onClick={onDelete} />
    </div>
  );
}

export function Reason({ error, remedy }: Problem): JSX.Element {
  return (
    <p class="reason">
      <strong>
        <bdi>{error}</bdi>.
      </strong>{" "}
      <WithCode text={remedy} />
    </p>
  );
}

/** For a guest's message that its laptop does not take. */
function Refused({ api, message, onDelete }: Props & Deletable): JSX.Element {
  const { id, conversation, text, file, replyTo, isUrgent, withdraws } = message;
  async function edit(): Promise<void> {
    const blob = file && await api.file(id);
    const files = blob ? [keepFile(new File([blob], file.name, { type: blob.type }))] : [];
    draftFor(api, conversation).restore({ text, files, replyTo: replyTo?.id, isUrgent });
    focusDraft();
    await api.act("delete", id);
  }
  // One that has partly left cannot be dropped without a word.
  const discard = message.hasLeft ? onDelete : () => api.act("delete", id);
  return (
    <>
      <Reason {...message.refusal!} />
      <div class="choices">
        <ActionButton api={api} message={message} action="resend" label="Try again" />
        {!withdraws && <Button label="Edit" onClick={edit} />}
        {!withdraws && <Button label="Discard" onClick={discard} />}
      </div>
    </>
  );
}

function People({ people, note }: { people: Signer[]; note(person: Signer): string }): JSX.Element {
  return (
    <>
      {people.map((it) => (
        <li key={it.fingerprint}>
          <Name person={it} /> {note(it)}
        </li>
      ))}
    </>
  );
}

export function Outcome({ api, message, onDelete }: Props & Deletable): JSX.Element {
  const { receipts: { has = [], lacks = [] } = {}, acknowledgedBy, newKey } = message;
  const share = formatReceipts(message);
  const [isOpen, setOpen] = useState(false);
  return (
    <div class="outcome">
      {message.refusal && <Refused api={api} message={message} onDelete={onDelete} />}
      {share && !message.refusal && (
        <button
          type="button"
          class="link"
          aria-expanded={isOpen}
          tabIndex={lacks.length > 0 ? 0 : -1}
          title="Who has it"
          onClick={() => setOpen(!isOpen)}
        >
          {share}
        </button>
      )}
      <ul>
        {isOpen && (
          <People
            people={lacks}
            note={(it) => `does not have it yet, ${formatLastHeard(it.lastHeard)}`}
          />
        )}
        {isOpen && <People people={has} note={(it) => `has it${signedAt(it)}`} />}
        {acknowledgedBy?.length === 0 && <li>Nobody has acknowledged it yet</li>}
        <People people={acknowledgedBy ?? []} note={(it) => `has acknowledged it${signedAt(it)}`} />
        {message.isDeclined && (
          <li>It was deleted there before all of it came, or could not be read</li>
        )}
        {newKey && !message.withdraws && (
          <li>
            <bdi>{newKey.name}</bdi>'s key has changed, so this may never arrive.{" "}
            <ActionButton api={api} message={message} action="resend" label="Send to the new key" />
            {" "}
            <Button label="Cancel" onClick={onDelete} />
          </li>
        )}
      </ul>
    </div>
  );
}
