// Answers a router that asks for all services, with the pages of this node's list that it lacks.
import type { Uses } from "../../aodv/parts.ts";
import type { Address } from "../../ip/address.ts";
import { keyOf } from "../../ip/bytes.ts";
import { CONTENT, encodePage, pageId, pageTexts, type Question } from "./list_messages.ts";
import type { OwnServices } from "./own_services.ts";
import type { ServiceParameters } from "./settings.ts";

// Milliseconds.
/** The wait lets the flood pass, so that the answer takes its shortest way back. */
const DELAY = { least: 60, jitter: 200 } as const;
/** A question that comes so soon after an answer has crossed it on the way. */
const CROSSING = 100;
/** The kernel is asked what listens no more often, however many questions come. */
const FRESH = 1_000;
const PAGES_AT_ONCE = 6;
const MAX_ASKERS = 32;

export class ListAnswers {
  /** By asker, its latest question. */
  readonly #waiting = new Map<string, Question>();
  #list = { edition: 0, texts: [] as string[], madeAt: -Infinity };
  #hadServicesAt = -Infinity;

  constructor(
    private readonly router: Uses<"clients" | "flooding", ServiceParameters>,
    private readonly name: string,
    private readonly own: OwnServices,
  ) {}

  asked(question: Question, by: Address): void {
    const [{ router }, waiting, key] = [this, this.#waiting, keyOf(by)];
    if (waiting.has(key)) return void waiting.set(key, question);
    if (waiting.size >= MAX_ASKERS || (this.own.all.length === 0 && !this.#mayBeListed)) return;
    waiting.set(key, question);
    const asker = by.slice();
    router.clock.after(DELAY.least + router.random() * DELAY.jitter, () => {
      this.#answer(asker, waiting.get(key)!.known);
      router.clock.after(CROSSING, () => waiting.delete(key));
    });
  }

  /** If so, even an empty list is sent, which spares an asker the wait for it. */
  get #mayBeListed(): boolean {
    return this.router.now - this.#hadServicesAt < this.router.parameters.serviceAddrTimeout;
  }

  #answer(asker: Address, known: readonly number[]): void {
    const { now, clients, flooding } = this.router;
    if (now - this.#list.madeAt >= FRESH) this.#makeList();
    if (!this.#mayBeListed) return;
    const { edition, texts } = this.#list;
    const lacking = [...texts.keys()].filter((index) => !known.includes(pageId(edition, index)));
    for (const index of lacking.slice(0, PAGES_AT_ONCE)) {
      const page = encodePage(edition, texts, index);
      flooding.send(clients.addresses[0].prefix.address, CONTENT, page, { asker });
    }
  }

  #makeList(): void {
    const { router, own: { provided } } = this;
    const texts = pageTexts(this.name, provided);
    const isSame = texts.join("\0") === this.#list.texts.join("\0");
    const edition = isSame ? this.#list.edition : Math.floor(router.random() * 2 ** 32);
    this.#list = { edition, texts, madeAt: router.now };
    if (provided.length > 0) this.#hadServicesAt = router.now;
  }
}
