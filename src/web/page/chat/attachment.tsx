// A message's file: a photo if the server finds it to be one, and in any case a download.
import type { ComponentChildren, JSX, RefObject } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Failure } from "../../../base/failure.ts";
import { formatSize } from "../../../base/units.ts";
import { safeFileName } from "../../../chat/plain_text.ts";
import type { FileReport } from "../../../control/chat_reports.ts";
import type { ChatApi } from "../api.ts";
import { formatPercent } from "../format.ts";
import { useIsInView, useReload } from "../hooks.ts";
import { Icon, IconButton } from "../icon.tsx";
import { Notice } from "../notice.tsx";

/** The name only decides whether to fetch the file. The server decides whether it is an image. */
const PHOTO_NAME = /\.(png|jpe?g|gif|webp)$/i;
/** How long a download's blob URL is kept, since a browser reads it some time after the click. */
const DOWNLOAD_TIME = 60_000;

const SOUND_NAME = /\.(mp3|m4a|ogg|oga|opus|wav|flac|weba)$/i;

export function download(blob: Blob, name: string): void {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_TIME);
}

interface MediaProps {
  api: ChatApi;
  id: string;
  name: string;
}

/**
 * It is fetched once it is in view, and again while that fails. The result is "" if it is not of
 * that kind.
 */
function useMediaUrl(
  { api, id }: MediaProps,
  kind: string,
  frame: RefObject<Element | null>,
): [url: string | undefined, failure: Failure | undefined] {
  const isInView = useIsInView(frame);
  const [blob, setBlob] = useState<Blob>();
  const failure = useReload(async () => {
    if (isInView && !blob) setBlob(await api.file(id));
  }, [isInView]);
  const url = useMemo(() => blob && (blob.type.startsWith(kind) ? URL.createObjectURL(blob) : ""), [
    blob,
  ]);
  useEffect(() => () => URL.revokeObjectURL(url ?? ""), [url]);
  return [url, failure];
}

function Sound(props: MediaProps): JSX.Element {
  const frame = useRef<HTMLDivElement>(null);
  const [url] = useMediaUrl(props, "audio/", frame);
  return (
    <div class="sound" ref={frame} hidden={url === ""}>
      {url && <audio controls src={url} aria-label={props.name} />}
    </div>
  );
}

/** Shown until the photo itself is here. */
function Preview({ preview }: { preview: string }): JSX.Element {
  const url = useMemo(
    () =>
      URL.createObjectURL(
        new Blob([Uint8Array.from(atob(preview), (it) => it.charCodeAt(0))], {
          type: "image/jpeg",
        }),
      ),
    [preview],
  );
  useEffect(() => () => URL.revokeObjectURL(url), [url]);
  return (
    <div class="photo">
      <img src={url} alt="A small preview" />
    </div>
  );
}

function Photo(props: MediaProps): JSX.Element {
  const { name } = props;
  const [frame, dialog] = [useRef<HTMLDivElement>(null), useRef<HTMLDialogElement>(null)];
  const [url, failure] = useMediaUrl(props, "image/", frame);
  const [isBroken, setBroken] = useState(false);
  const close = () => dialog.current!.close();
  return (
    <div class="photo" ref={frame} hidden={isBroken || url === ""}>
      {failure && (
        <p class="hint">
          <bdi>{failure.message}</bdi>. It is tried again.
        </p>
      )}
      {url && (
        <>
          <button type="button" title="Enlarge" onClick={() => dialog.current!.showModal()}>
            <img src={url} alt={name} onError={() => setBroken(true)} />
          </button>
          <dialog ref={dialog} aria-label={name} onClick={close}>
            <IconButton name="close" label="Close" onClick={close} />
            <img src={url} alt="" />
          </dialog>
        </>
      )}
    </div>
  );
}

interface LineProps {
  name: string;
  note: string;
  /** How much of it has moved, while it does. */
  share?: number;
  children?: ComponentChildren;
}

export function FileLine({ name, note, share, children }: LineProps): JSX.Element {
  return (
    <div class="file">
      <Icon name="file" />
      <div>
        <bdi title={safeFileName(name)}>{safeFileName(name)}</bdi>
        <small>{note}</small>
        {share !== undefined && <progress value={share} aria-label={note} />}
      </div>
      {children}
    </div>
  );
}

/** Where a file stands, if it is not simply here. */
function standingOf(file: FileReport): { words?: string; share?: number } {
  if (file.isGone) return { words: "not kept" };
  const share = (file.sent ?? file.fetched ?? file.received) / file.size;
  if (!(share < 1)) return {};
  const words = `${formatPercent(share)} ${file.sent === undefined ? "here" : "sent"}`;
  if (!file.isUnavailable) return { words, share };
  return {
    words: share < 0.01 ? "nobody in reach has it" : `${words}, and nobody in reach has the rest`,
  };
}

export function Attachment(
  { api, id, file }: { api: ChatApi; id: string; file: FileReport },
): JSX.Element {
  const [isSaving, setSaving] = useState(false);
  const [failure, setFailure] = useState<Failure>();
  const name = safeFileName(file.name);
  const isWhole = file.received >= file.size && !file.isGone;

  async function save(): Promise<void> {
    if (isSaving) return;
    setSaving(true);
    setFailure(undefined);
    try {
      download(await api.file(id), name);
    } catch (error) {
      setFailure(error as Failure);
    }
    setSaving(false);
  }

  const { words = isSaving && "saving…", share } = standingOf(file);
  const note = [formatSize(file.size), words].filter(Boolean).join(" · ");
  return (
    <>
      {isWhole && PHOTO_NAME.test(name) && <Photo api={api} id={id} name={name} />}
      {isWhole && SOUND_NAME.test(name) && <Sound api={api} id={id} name={name} />}
      {!isWhole && file.preview && <Preview preview={file.preview} />}
      <FileLine name={name} note={note} share={share}>
        {isWhole && <IconButton name="download" label={`Save ${name}`} onClick={save} />}
      </FileLine>
      <Notice problem={failure} />
    </>
  );
}
