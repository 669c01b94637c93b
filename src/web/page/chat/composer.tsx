import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import { formatSize } from "../../../base/units.ts";
import { safeFileName } from "../../../chat/plain_text.ts";
import { Icon, IconButton } from "../icon.tsx";
import { Notice } from "../notice.tsx";
import type { Draft } from "./draft.ts";
import { useKept } from "./kept.ts";
import { mayShrink } from "./photos.ts";
import { QuoteOf } from "./quote.tsx";

interface Props {
  draft: Draft;
  /** Changes when the conversation does. */
  version: number;
}

function Chips({ draft, version }: Props): JSX.Element {
  const { replyTo, files } = draft.writing;
  return (
    <ul class="chips">
      {replyTo && (
        <li>
          <Icon name="reply" />
          <span>
            <QuoteOf api={draft.api} id={replyTo} version={version} />
          </span>
          <IconButton
            name="close"
            label="Do not reply"
            onClick={() => draft.set({ replyTo: undefined })}
          />
        </li>
      )}
      {files.map((file) => (
        <li key={file.id}>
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
  { draft, version, to, onSend }: Props & { to: string; onSend(): void },
): JSX.Element {
  const [field, picker] = [useRef<HTMLTextAreaElement>(null), useRef<HTMLInputElement>(null)];
  useKept();
  const { text, isUrgent = false } = draft.writing;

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
      <Chips draft={draft} version={version} />
      <div class="field">
        <input type="file" multiple hidden ref={picker} onChange={onPick} />
        <IconButton
          name="clip"
          label="Attach a file or a photo"
          onClick={() => picker.current!.click()}
        />
        <div class="grows" data-text={text}>
          <textarea
            id="draft"
            ref={field}
            rows={1}
            dir="auto"
            aria-label="Message"
            placeholder={`Write to ${to}`}
            enterkeyhint="send"
            value={text}
            onInput={({ currentTarget }) => draft.set({ text: currentTarget.value })}
            onKeyDown={onKeyDown}
            onPaste={onPaste}
          />
        </div>
        <IconButton
          name="alert"
          label="Urgent"
          isPressed={isUrgent}
          onClick={() => draft.set({ isUrgent: !isUrgent })}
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
