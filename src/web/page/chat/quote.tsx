// The message that another one answers.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { safeFileName } from "../../../chat/plain_text.ts";
import type { MessageReport } from "../../../control/chat_reports.ts";
import type { ChatApi } from "../api.ts";
import { useReload } from "../hooks.ts";
import { Icon } from "../icon.tsx";

type Quoted = NonNullable<MessageReport["replyTo"]>;

/** The file comes first, since a long text is cut off. */
export function Quote({ from, text, file }: Quoted): JSX.Element {
  if (!from) return <>A message that is not here</>;
  return (
    <>
      <bdi>{from}</bdi>: {file !== undefined && (
        <>
          <Icon name="clip" />
          <bdi>{safeFileName(file)}</bdi>
          {" "}
        </>
      )}
      <bdi>{text}</bdi>
    </>
  );
}

/** For a reply that chat does not have yet. `version` changes when the conversation does. */
export function QuoteOf(
  { api, id, version }: { api: ChatApi; id: string; version: number },
): JSX.Element {
  const [quoted, setQuoted] = useState<Quoted>();
  useReload(async () => {
    const [found] = await api.messages({ ids: [id], limit: 1 });
    setQuoted({ id, from: found?.from, text: found?.text, file: found?.file?.name });
  }, [id, version]);
  return quoted?.id === id ? <Quote {...quoted} /> : <>A reply</>;
}
