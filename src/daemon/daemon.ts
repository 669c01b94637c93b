// A whole router: the state directory, the routing thread and the control socket.
import type { Settings } from "../config/settings.ts";
import { Failure } from "../failure.ts";
import { Journal } from "../host/journal.ts";
import { ControlServer, type Handler } from "./control_server.ts";
import { EventHub } from "./event_hub.ts";
import { loadSecrets } from "./keys.ts";
import type { RouterEvent } from "./reports.ts";
import { gatewayFamilies, takeRoles } from "./roles.ts";
import { RoutingThread } from "./routing_thread.ts";
import { SeqNumStore } from "./seq_num_store.ts";
import type { Circumstances, RunningRouter } from "./start.ts";
import { lockStateDir } from "./state_dir.ts";

function hostName(): string {
  const label = Deno.hostname().split(".")[0].replace(/[^A-Za-z0-9]+/g, "-").slice(0, 63);
  return label.replace(/^-|-$/g, "") || "node";
}

export async function startDaemon(
  settings: Settings,
  { log, passphrase, isConfined = false }: Circumstances,
): Promise<RunningRouter> {
  await using starting = new AsyncDisposableStack();
  starting.use(lockStateDir(settings.state_dir));
  const secrets = loadSecrets(settings, passphrase, log);
  const hub = new EventHub((isFollowed) => thread.command({ type: "follow", isFollowed }));
  const publish = (event: RouterEvent) => {
    if (event.type === "notice") log(event.text);
    hub.publish(event);
  };

  const store = new SeqNumStore(settings.state_dir, log);
  const seqNum = await store.load();
  await store.reserve(seqNum);
  starting.defer(() => store.settled());

  const journal = starting.use(await Journal.open(settings.state_dir, log));
  const families = gatewayFamilies(settings);
  const name = settings.name ?? hostName();
  const thread = new RoutingThread(
    { settings, seqNum, name, secrets, gatewayFamilies: families },
    isConfined,
    {
      events: (events) => events.forEach(publish),
      reserve: (from) => store.reserve(from),
    },
  );
  await thread.started;
  starting.defer(() => {
    thread.command({ type: "stop" });
    return thread.stopped.catch(() => {}).finally(() => hub.close());
  });
  await takeRoles(journal, settings, (await thread.ask("status")).device.name, families);

  const queries = {
    status: () => thread.ask("status"),
    routes: () => thread.ask("routes"),
    neighbors: () => thread.ask("neighbors"),
    events: () => hub.follow(),
  };
  const handlers = new Map<string, Handler>(Object.entries(queries));
  handlers.set("rekey", async () => {
    if (settings.key_file === undefined && settings.passphrase_file === undefined) {
      throw new Failure("This router has no file of keys", "Restart it with --key-file.");
    }
    thread.command({ type: "rekey", secrets: loadSecrets(settings, undefined, log) });
    return (await thread.ask("status")).security.keyIds;
  });
  starting.use(new ControlServer(settings.state_dir, settings.control_group, handlers));

  const running = starting.move();
  const stopped = thread.stopped.finally(() => running.disposeAsync());
  const stop = () => {
    thread.command({ type: "stop" });
    return stopped;
  };
  return { ...queries, stopped, stop, [Symbol.asyncDispose]: stop };
}
