// The page's end of the web API. Whatever fails, it throws a Failure.
import { Failure } from "../../base/failure.ts";
import type {
  ConversationReport,
  MessageOptions,
  MessageQuery,
  MessageReport,
} from "../../control/chat_reports.ts";
import type { GuestsReport, Invitation } from "../../control/guest_reports.ts";
import { API, type DemoLink, type Problem, type Provider, SUBPROTOCOL } from "../protocol.ts";

export const UNREACHABLE: Problem = {
  error: "The page has lost its server",
  // The browser keeps drafts and unsent messages for one port.
  remedy:
    `If \`fieldhop ui\` has ended, run it again with \`--port ${globalThis.location?.port}\`, ` +
    "and open the address that it prints. What you have written is kept for that port.",
};

/** No router has seen the request, or its answer was lost. */
export class Unanswered extends Failure {}

export function problemOf({ message, remedy = "Try again." }: Failure): Problem {
  return { error: message, remedy };
}

export interface Outgoing extends MessageOptions {
  readonly text: string;
  readonly file?: File;
}

export interface Watcher {
  readonly signal?: AbortSignal;
  /** With the share of the file that chat has taken. */
  onProgress?(share: number): void;
}

export type Action = "acknowledge" | "delete" | "withdraw" | "resend";

/** What the chat's components need. A guest's page answers it from the browser's own store. */
export type ChatApi =
  & Pick<
    Api,
    "node" | "sender" | "conversations" | "messages" | "markSeen" | "act" | "file" | "send"
  >
  & Partial<Pick<Api, "export">>;

/** Preloaded responses, by URL. Each is used once. */
const preloaded = new Map<string, Promise<string>>();

export class Api {
  /** As whom and in which network the router writes, as of the last list of conversations. */
  sender?: string;

  /** Only the demo has a choice of `node`. */
  constructor(
    private readonly token: string,
    readonly node: string | undefined,
    private readonly onLocked: () => void,
  ) {}

  /** Requests the conversations and the messages in parallel, before the first render. */
  async preload(query: MessageQuery): Promise<void> {
    for (const url of [this.#url("conversations"), this.#url("messages", query)]) {
      preloaded.set(url, this.#text("GET", url, null));
    }
    await Promise.all(
      [...preloaded].map(([url, answer]) => answer.catch(() => preloaded.delete(url))),
    );
  }

  async conversations(): Promise<ConversationReport[]> {
    const list = await this.get<ConversationReport[]>("conversations");
    this.sender = list[0].sender;
    return list;
  }

  messages(query: MessageQuery): Promise<MessageReport[]> {
    return this.get("messages", query);
  }

  markSeen(ids: string[]): Promise<null> {
    return this.post("seen", { ids });
  }

  act(action: Action, id: string): Promise<unknown> {
    return this.post(action, { id });
  }

  locate(service: string): Promise<Provider[]> {
    return this.post("locate", { service });
  }

  guests(): Promise<GuestsReport> {
    return this.get("guests");
  }

  invitation(): Promise<Invitation> {
    return this.get("guests/invite");
  }

  changeGuest(action: "remove" | "readmit", guest: string): Promise<unknown> {
    return this.post(`guests/${action}`, { guest });
  }

  setDoor(isOpen: boolean): Promise<unknown> {
    return this.post("guests/door", { isOpen });
  }

  setLink(link: DemoLink): Promise<unknown> {
    return this.post("demo/links", link);
  }

  file(id: string): Promise<Blob> {
    return this.#request("GET", this.#url("file", { id }), null);
  }

  /** An archive with the log of one conversation or of all, in this browser's time zone. */
  export(conversation?: string): Promise<Blob> {
    const { timeZone } = new Intl.DateTimeFormat().resolvedOptions();
    const query = { conversation, timeZone: timeZone === "Etc/Unknown" ? undefined : timeZone };
    return this.#request("GET", this.#url("export", query), null);
  }

  async send(to: string, { text, file, ...options }: Outgoing, watcher?: Watcher): Promise<void> {
    const [form, { sender }] = [new FormData(), this];
    form.set("message", JSON.stringify({ to, text, fileName: file?.name, sender, ...options }));
    if (file) form.set("file", file, "file");
    await this.#request("POST", this.#url("messages"), form, watcher);
  }

  openSocket(): WebSocket {
    const url = `ws://${location.host}${this.#url("live")}`;
    const socket = new WebSocket(url, [SUBPROTOCOL, this.token]);
    // After the first live update, an unused preloaded response may be out of date.
    socket.addEventListener("message", () => preloaded.clear(), { once: true });
    return socket;
  }

  #url(path: string, query: object = {}): string {
    const given = Object.entries({ ...query, node: this.node }).filter(([, it]) =>
      it !== undefined
    );
    return `${API}/${path}?${new URLSearchParams(given as string[][])}`;
  }

  async get<T>(path: string, query?: object): Promise<T> {
    const url = this.#url(path, query);
    const answer = preloaded.get(url) ?? this.#text("GET", url, null);
    preloaded.delete(url);
    return JSON.parse(await answer);
  }

  async post<T>(path: string, body: object): Promise<T> {
    return JSON.parse(await this.#text("POST", this.#url(path), JSON.stringify(body)));
  }

  async #text(method: string, url: string, body: string | null): Promise<string> {
    return await (await this.#request(method, url, body)).text();
  }

  /** By XMLHttpRequest, since `fetch` does not tell how far an upload has come. */
  async #request(
    method: string,
    url: string,
    body: FormData | string | null,
    { signal, onProgress }: Watcher = {},
  ): Promise<Blob> {
    signal?.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open(method, url);
    request.responseType = "blob";
    request.setRequestHeader("authorization", `Bearer ${this.token}`);
    request.upload.onprogress = ({ loaded, total }) => onProgress?.(loaded / total);
    signal?.addEventListener("abort", () => request.abort());
    await new Promise((resolve) => {
      request.onloadend = resolve;
      request.send(body);
    });
    const answer: Blob | null = request.response;
    if (request.status === 200 && answer) return answer;
    if (request.status === 401) this.onLocked();
    const { error, remedy }: Problem = await answer?.text().then(JSON.parse).catch(() => {}) ??
      UNREACHABLE;
    const isRefusal = error !== UNREACHABLE.error && request.status !== 401;
    throw new (isRefusal ? Failure : Unanswered)(error, remedy);
  }
}
