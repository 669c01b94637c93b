// Keeps what `services add` and `services remove` have done, and does it again at the next start.
// It runs on the main thread.
import type { Handlers } from "../../base/command.ts";
import { Failure } from "../../base/failure.ts";
import { formatPort } from "../../ip/port.ts";
import type { MainContext } from "../extension.ts";
import type { ServiceChange } from "../service_reports.ts";
import type { Commands } from "./commands.ts";
import { tryParseOffer } from "./offer.ts";

/** Each entry is a spelling. */
interface Stored {
  /** For good, but a start whose settings name the port has its own way. */
  added: string[];
  /** What was done to the services of the settings, for the routers of this start. */
  startId: string;
  changed: string[];
  removed: string[];
}

type Changes = Pick<Handlers<Commands>, "services.add" | "services.remove">;

function portOf(spelling: unknown): string | undefined {
  const offer = typeof spelling === "string" ? tryParseOffer(spelling) : undefined;
  return offer && formatPort(offer);
}

function checked(value: unknown, startId: string): Stored {
  const given: Partial<Stored> = value ?? {};
  const list = (it: unknown) => Array.isArray(it) ? it.filter(portOf) : [];
  const [changed, removed] = [given.changed, given.removed]
    .map((it) => given.startId === startId ? list(it) : []);
  return { added: list(given.added), startId, changed, removed };
}

function failureOf(error: unknown): Failure {
  if (error instanceof Failure) return error;
  throw error;
}

async function restore({ router, log, ...context }: MainContext<Commands>): Promise<Stored> {
  const warn = (error: unknown) => {
    const { message, remedy } = failureOf(error);
    log(`warning: what \`services add\` has stored is not offered. ${message}. ${remedy}`);
  };
  const stored = checked(await context.load().catch(warn), context.startId);
  if ([stored.added, stored.changed, stored.removed].flat().length === 0) return stored;
  const ofSettings = (await router.ask("services.own")).map(({ service }) => service);
  const added = stored.added.filter((it) => !ofSettings.includes(portOf(it)!));
  try {
    for (const service of stored.removed) await router.ask("services.remove", { service });
    for (const service of [...stored.changed, ...added]) {
      const { problem } = await router.ask("services.add", { service });
      if (problem?.kind === "not_allowed") log(`warning: ${problem.text}. ${problem.remedy}`);
    }
    if (added.length > 0) {
      log(`Added earlier, until \`fieldhop services remove\`: ${added.map(portOf).join(", ")}.`);
    }
  } catch (error) {
    warn(error);
  }
  return stored;
}

export async function keepChanges(context: MainContext<Commands>): Promise<Changes> {
  const { router } = context;
  const stored = await restore(context);
  let writing: Promise<unknown> = Promise.resolve();

  async function keep(change: ServiceChange, isAdded: boolean): Promise<ServiceChange> {
    const { service, spelling, isInSettings } = change;
    const others = (all: string[]) => all.filter((it) => portOf(it) !== service);
    [stored.changed, stored.removed] = [others(stored.changed), others(stored.removed)];
    if (!isAdded || !isInSettings) stored.added = others(stored.added);
    if (isAdded) stored[isInSettings ? "changed" : "added"].push(spelling);
    else if (isInSettings) stored.removed.push(service);
    const written = writing.then(() => context.store(stored));
    writing = written.catch(() => {});
    await written.catch((error) => {
      const { message, remedy } = failureOf(error);
      change.warnings.push({ text: `Any restart undoes this. ${message}`, remedy });
    });
    return change;
  }

  return {
    "services.add": async (given) => keep(await router.ask("services.add", given), true),
    "services.remove": async (given) => keep(await router.ask("services.remove", given), false),
  };
}
