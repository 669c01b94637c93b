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
  remedy: "If `fieldhop ui` has ended, run it again and open the address that it prints.",
};

export function problemOf({ message, remedy = "Try again." }: Failure): Problem {
  return { error: message, remedy };
}

export interface Outgoing extends MessageOptions {
  readonly text: string;
  readonly file?: File;
}

export type Action = "acknowledge" | "delete" | "withdraw" | "resend";

/** What the chat's components need. A guest's page answers it from the browser's own store. */
export type ChatApi = Pick<
  Api,
  "node" | "conversations" | "messages" | "markSeen" | "act" | "file" | "send"
>;

/** Preloaded responses, by URL. Each is used once. */
const preloaded = new Map<string, Promise<string>>();

export class Api {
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

  conversations(): Promise<ConversationReport[]> {
    return this.#get("conversations");
  }

  messages(query: MessageQuery): Promise<MessageReport[]> {
    return this.#get("messages", query);
  }

  markSeen(ids: string[]): Promise<null> {
    return this.#post("seen", { ids });
  }

  act(action: Action, id: string): Promise<unknown> {
    return this.#post(action, { id });
  }

  locate(service: string): Promise<Provider[]> {
    return this.#post("locate", { service });
  }

  guests(): Promise<GuestsReport> {
    return this.#get("guests");
  }

  invitation(): Promise<Invitation> {
    return this.#get("guests/invite");
  }

  changeGuest(action: "remove" | "readmit", guest: string): Promise<unknown> {
    return this.#post(`guests/${action}`, { guest });
  }

  setDoor(isOpen: boolean): Promise<unknown> {
    return this.#post("guests/door", { isOpen });
  }

  setLink(link: DemoLink): Promise<unknown> {
    return this.#post("demo/links", link);
  }

  file(id: string): Promise<Blob> {
    return this.#request("GET", this.#url("file", { id }), null);
  }

  async send(
    to: string,
    { text, file, ...options }: Outgoing,
    onProgress: (share: number) => void,
  ): Promise<void> {
    const form = new FormData();
    form.set("message", JSON.stringify({ to, text, fileName: file?.name, ...options }));
    if (file) {
      await file.slice(0, 1).arrayBuffer().catch(() => {
        throw new Failure("The file cannot be read", "It may have changed. Attach it again.");
      });
      form.set("file", file, "file");
    }
    await this.#request("POST", this.#url("messages"), form, onProgress);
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

  async #get<T>(path: string, query?: object): Promise<T> {
    const url = this.#url(path, query);
    const answer = preloaded.get(url) ?? this.#text("GET", url, null);
    preloaded.delete(url);
    return JSON.parse(await answer);
  }

  async #post<T>(path: string, body: object): Promise<T> {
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
    onProgress?: (share: number) => void,
  ): Promise<Blob> {
    const request = new XMLHttpRequest();
    request.open(method, url);
    request.responseType = "blob";
    request.setRequestHeader("authorization", `Bearer ${this.token}`);
    request.upload.onprogress = ({ loaded, total }) => onProgress?.(loaded / total);
    await new Promise((resolve) => {
      request.onloadend = resolve;
      request.send(body);
    });
    const answer: Blob | null = request.response;
    if (request.status === 200 && answer) return answer;
    if (request.status === 401) this.onLocked();
    const { error, remedy }: Problem = await answer?.text().then(JSON.parse).catch(() => {}) ??
      UNREACHABLE;
    throw new Failure(error, remedy);
  }
}
