// The helper's entry point. Its argument is a socket to whoever started it as root, which gives it
// its orders, and another socket for each router. Nothing that comes by one of those is trusted.
import type { Descriptor } from "../../../ffi/libc.ts";
import { MessageSocket } from "../../../ffi/message_socket.ts";
import { type CallMessage, Calls } from "../../base/calls.ts";
import { Failure, reasonOf } from "../../base/failure.ts";
import { logLine } from "../../base/log.ts";
import {
  eachRequest,
  type HelperCalls,
  type HelperListener,
  type StarterCalls,
  type StarterListener,
} from "../boundary/calls.ts";
import { receiveValues, sendValue } from "../boundary/channel.ts";
import { keepLogIn } from "../state/router_log.ts";
import { lockFolder } from "../system/folder_lock.ts";
import { releaseMemorySoon } from "../system/heap.ts";
import { Helper } from "./helper.ts";

// It ends when the router does, and never in the middle of a change.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const) {
  Deno.addSignalListener(signal, () => {});
}

const explain = (error: unknown) =>
  new Failure(`The host cannot be set up: ${reasonOf(error)}`, "See `fieldhop doctor`.");

const starterSocket = new MessageSocket(Number(Deno.args[0]));
starterSocket.setInherited(false);
const starter = new Calls<StarterListener, StarterCalls>(
  (message) => sendValue(starterSocket, message),
  explain,
);

let opening: Promise<Helper> | undefined;
let isSupervised = false;
let router: Calls<HelperListener, HelperCalls> | undefined;
let session: { hangUp: AbortController; ended: Promise<void> } | undefined;

async function serveRouter({ fd }: Descriptor, helper: Helper, hangUp: AbortSignal): Promise<void> {
  let socket = new MessageSocket(fd);
  const calls = router = new Calls((message) => sendValue(socket, message), explain);
  const handlers = eachRequest((name, values) =>
    // The supervisor knows whether another router is to follow, and has the host put back if not.
    name === "close" && isSupervised || Reflect.apply(helper[name], helper, values)
  );
  await receiveValues(socket, false, (value) => {
    const message = value as CallMessage;
    const isKnown = message.kind === "call" && Object.hasOwn(handlers, message.name) &&
      Array.isArray(message.values);
    if (!isKnown) throw new Error("The router made a request that does not exist");
    calls.receive(message, handlers);
  }, hangUp).catch((error) => logLine(`warning: the helper hangs up: ${reasonOf(error)}`));
  // The router ends when it sees this, if it has not already.
  socket.close();
  // A late answer goes nowhere, and its descriptors are closed.
  socket = new MessageSocket(-1);
  helper.detach();
}

const handlers: StarterCalls = {
  async open(orders) {
    isSupervised = orders.supervisedIn !== undefined;
    keepLogIn(orders.supervisedIn ?? orders.settings.state_dir);
    const helper = await (opening = Helper.open(
      orders,
      {
        warnings: (warnings) => router?.tell("warnings", warnings),
        deviceReplaced: (device) => router?.tell("deviceReplaced", device),
        uplinkChanged: (reach) => router?.tell("uplinkChanged", reach),
        failed(cause, remedy) {
          if (isSupervised) starter.tell("failed", cause, remedy);
          else router?.tell("failed", cause, remedy);
        },
      },
      logLine,
      isSupervised ? starter : undefined,
    ));
    keepLogIn(helper.stateDir.writable);
    return helper.stateDir.writable;
  },
  async attach(socket, pid) {
    const [helper, hangUp] = [await opening!, new AbortController()];
    helper.routerPid = pid;
    session = { hangUp, ended: serveRouter(socket, helper, hangUp.signal) };
    releaseMemorySoon();
  },
  async detach() {
    session?.hangUp.abort();
    await session?.ended;
  },
  close: async () => await (await opening!).close(),
};

await receiveValues(starterSocket, true, (it) => starter.receive(it as CallMessage, handlers));
const helper = await opening?.catch(() => {});
// The mesh outlasts a supervisor that was killed, and this process then keeps other routers out.
const isOrphan = isSupervised && helper;
isSupervised = false;
using _lock = isOrphan ? await lockFolder(helper.stateDir.writable).catch(() => null) : null;
await session?.ended;
await helper?.close();
Deno.exit();
