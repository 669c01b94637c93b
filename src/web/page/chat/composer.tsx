import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { formatSize } from "../../../base/units.ts";
import { safeFileName } from "../../../chat/plain_text.ts";
import { formatPercent } from "../format.ts";
import { Icon, IconButton } from "../icon.tsx";
import { Notice } from "../notice.tsx";
import type { Draft } from "./draft.ts";
import { mayShrink } from "./photos.ts";

function Files({ draft }: { draft: Draft }): JSX.Element {
  return (
    <ul class="chips">
      {draft.replyTo && (
        <li>
          <Icon name="reply" />
          <bdi>{draft.replyTo.from}: {draft.replyTo.text.slice(0, 60)}</bdi>
          <IconButton
            name="close"
            label="Do not reply"
            onClick={() => draft.set({ replyTo: undefined })}
          />
        </li>
      )}
      {draft.outgoing.map(({ file }, at) =>
        file && (
          <li key={file}>
            <bdi>{safeFileName(file.name)}</bdi>
            <progress value={at === 0 ? draft.progress : 0} aria-label="Sending" />
            <small>
              {at > 0 ? "waiting" : draft.progress < 1 ? formatPercent(draft.progress) : "storing…"}
            </small>
          </li>
        )
      )}
      {draft.files.map((file) => (
        <li key={file}>
          <bdi>{safeFileName(file.name)}</bdi>
          <small>{formatSize(file.size)}</small>
          {mayShrink(file) && (
            <button
              type="button"
              class="link"
              title="A smaller photo arrives much sooner"
              onClick={() => draft.shrink(file)}
            >
              Shrink
            </button>
          )}
          <IconButton
            name="close"
            label={`Remove ${safeFileName(file.name)}`}
            onClick={() => draft.detach(file)}
          />
        </li>
      ))}
    </ul>
  );
}

export function Composer(
  { draft, to, onSend }: { draft: Draft; to: string; onSend(): void },
): JSX.Element {
  const [field, picker] = [useRef<HTMLTextAreaElement>(null), useRef<HTMLInputElement>(null)];
  const [, setRevision] = useState(0);
  useLayoutEffect(() => {
    draft.onChange = () => setRevision((revision) => revision + 1);
    return () => draft.onChange = undefined;
  }, [draft]);

  function send(event: Event): void {
    event.preventDefault();
    draft.send();
    onSend();
    field.current!.focus();
  }

  function onKeyDown(event: KeyboardEvent): void {
    // In an input method, Enter only confirms a word.
    if (event.key === "Enter" && !event.shiftKey && !event.isComposing) send(event);
  }

  function onPaste({ clipboardData }: ClipboardEvent): void {
    if (clipboardData?.files.length) draft.attach([...clipboardData.files]);
  }

  function onPick(): void {
    draft.attach([...picker.current!.files!]);
    picker.current!.value = "";
    field.current!.focus();
  }

  return (
    <form class="composer" onSubmit={send}>
      <Notice problem={draft.failure} />
      <Files draft={draft} />
      <div class="field">
        <input type="file" multiple hidden ref={picker} onChange={onPick} />
        <IconButton
          name="clip"
          label="Attach a file or a photo"
          onClick={() => picker.current!.click()}
        />
        <div class="grows" data-text={draft.text}>
          <textarea
            id="draft"
            ref={field}
            rows={1}
            dir="auto"
            aria-label="Message"
            placeholder={`Write to ${to}`}
            enterkeyhint="send"
            value={draft.text}
            onInput={({ currentTarget }) => draft.write(currentTarget.value)}
            onKeyDown={onKeyDown}
            onPaste={onPaste}
          />
        </div>
        <IconButton
          name="alert"
          label="Urgent"
          isPressed={draft.isUrgent}
          onClick={() => draft.set({ isUrgent: !draft.isUrgent })}
        />
        <button
          type="submit"
          class="round primary"
          aria-label="Send"
          title="Send (Enter)"
          disabled={draft.isEmpty}
        >
          <Icon name="send" />
        </button>
      </div>
    </form>
  );
}
