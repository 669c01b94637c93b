// The page's end of the web API. Whatever fails, it throws a Failure.
import type { ConversationReport, MessageQuery, MessageReport } from "../../chat/reports.ts";
import { Failure } from "../../failure.ts";
import { API, type DemoLink, type Problem, SUBPROTOCOL } from "../protocol.ts";

export const UNREACHABLE: Problem = {
  error: "The page has lost its server",
  remedy: "If `fieldhop ui` has ended, run it again and open the address that it prints.",
};

export function failureOf({ error, remedy }: Problem): Failure {
  return new Failure(error, remedy);
}

export interface Outgoing {
  readonly text: string;
  readonly file?: File;
}

export class Api {
  /** Only the demo has a choice of `node`. */
  constructor(
    private readonly token: string,
    readonly node: string | undefined,
    private readonly onLocked: () => void,
  ) {}

  conversations(): Promise<ConversationReport[]> {
    return this.#get("conversations");
  }

  messages(query: MessageQuery): Promise<MessageReport[]> {
    return this.#get("messages", query);
  }

  markRead(conversation: string, upTo: string): Promise<null> {
    return this.#post("read", { conversation, upTo });
  }

  setLink(link: DemoLink): Promise<unknown> {
    return this.#post("demo/links", link);
  }

  file(id: string): Promise<Blob> {
    return this.#request("GET", this.#url("file", { id }), null);
  }

  async send(
    to: string,
    { text, file }: Outgoing,
    onProgress: (share: number) => void,
  ): Promise<void> {
    const form = new FormData();
    form.set("message", JSON.stringify({ to, text, fileName: file?.name }));
    if (file) {
      await file.slice(0, 1).arrayBuffer().catch(() => {
        throw new Failure("The file cannot be read", "It may have changed. Attach it again.");
      });
      form.set("file", file, "file");
    }
    await this.#request("POST", this.#url("messages"), form, onProgress);
  }

  openSocket(): WebSocket {
    return new WebSocket(`ws://${location.host}${this.#url("live")}`, [SUBPROTOCOL, this.token]);
  }

  #url(path: string, query: object = {}): string {
    const given = Object.entries({ ...query, node: this.node }).filter(([, it]) =>
      it !== undefined
    );
    return `${API}/${path}?${new URLSearchParams(given as string[][])}`;
  }

  async #get<T>(path: string, query?: object): Promise<T> {
    return JSON.parse(await (await this.#request("GET", this.#url(path, query), null)).text());
  }

  async #post<T>(path: string, body: object): Promise<T> {
    const answer = await this.#request("POST", this.#url(path), JSON.stringify(body));
    return JSON.parse(await answer.text());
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
    throw failureOf(await answer?.text().then(JSON.parse).catch(() => {}) ?? UNREACHABLE);
  }
}
