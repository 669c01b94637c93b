// Every route of the web API, on a released and on a present server.
import assert from "node:assert/strict";
import { join } from "node:path";
import { ask, send } from "./control.ts";
import { eventually } from "./routers.ts";
import { SERVICE, urgentMessage } from "./scene.ts";
import { assertKeepsEvents, assertKeepsFields } from "./shape.ts";
import { serve } from "./web.ts";

function draft(to) {
  const form = new FormData();
  form.set("message", JSON.stringify({ to, text: "From the page", fileName: "note.txt" }));
  form.set("file", new Blob(["Tea is up"]));
  return form;
}

const onUrgent = (route) => async (site) =>
  site.server.request(route, { id: (await urgentMessage(site)).id });

/** The peer takes a new key, so this spoils the scene. */
async function resend({ server, node, peer, message }) {
  assert.match(await ask(peer, "identity.renew"), /^[0-9a-f]{4}/);
  const { id } = await send(node, message.conversation, "For the old key");
  await eventually("the new key", async () => (await ask(node, "chat.message", { id })).newKey);
  return await server.request("resend", { id });
}

/** For what a site can do only once. */
function once(request) {
  const responses = new Map();
  return async (site) => {
    if (!responses.has(site)) responses.set(site, await request(site));
    return responses.get(site).clone();
  };
}

const ROUTES = {
  "GET conversations": ({ server }) => server.request("conversations"),
  "GET messages": ({ server, message }) =>
    server.request(`messages?conversation=${message.conversation}&limit=1000`),
  "POST messages": ({ server, peer }) => server.request("messages", draft(peer.name)),
  "POST read": ({ server, message }) =>
    server.request("read", { conversation: message.conversation, upTo: message.id }),
  "POST locate": ({ server }) => server.request("locate", { service: SERVICE }),
  "POST session": once(({ server }) => server.request("session", { ticket: server.ticket }, {})),
};

const ROUTES_SINCE_0_2 = {
  "POST seen": ({ server, message }) => server.request("seen", { ids: [message.id] }),
  "POST acknowledge": onUrgent("acknowledge"),
  "POST delete": onUrgent("delete"),
  "GET guests": ({ server }) => server.request("guests"),
  "GET guests/invite": ({ server }) => server.request("guests/invite"),
  "POST guests/remove": ({ server, guest }) =>
    server.request("guests/remove", { guest: guest.name }),
  "POST guests/readmit": ({ server, guest }) =>
    server.request("guests/readmit", { guest: guest.name }),
  "POST guests/door": ({ server }) => server.request("guests/door", { isOpen: true }),
};

const routesOf = (build) => ({ ...ROUTES, ...build.isSince("0.2.0") && ROUTES_SINCE_0_2 });

const REFUSALS = {
  400: ({ server }) => server.request("messages"),
  401: ({ server }) => server.request("conversations", undefined, {}),
  403: ({ server }) => server.request("conversations", undefined, { origin: "null" }),
  404: ({ server }) => server.request("nothing"),
  409: ({ server }) => server.request("locate", { service: "http" }),
};

/** These are compared apart. */
const othersOf = (
  build,
) => ["GET file", "GET live", "POST demo/links", ...build.isSince("0.2.0") ? ["POST resend"] : []];

/** A cell such as "`POST acknowledge`, `delete`" gives its method once. */
function documentedRoutes({ folder }) {
  const page = Deno.readTextFileSync(join(folder, "docs/page.md"));
  return [...page.matchAll(/^\| `([A-Z]+) ([^|]*)/gm)].flatMap(([, method, cell]) =>
    cell.match(/[a-z/]+/g).map((path) => `${method} ${path}`)
  );
}

function compare(what, status, request, sites) {
  const sources = sites.map((site) => async () => {
    const response = await request(site);
    const text = await response.text();
    assert.equal(response.status, status, `${what} of ${site.build.name}: ${text}`);
    return JSON.parse(text);
  });
  return assertKeepsFields(`${what} (${sites[0].build.name})`, ...sources);
}

export async function webSteps(step, releases, present) {
  await using servers = new AsyncDisposableStack();
  const sites = [];
  for (const scene of [...releases, present]) {
    const server = servers.use(await serve(scene.build, "ui", "--state-dir", scene.node.stateDir));
    sites.push({ ...scene, server, updates: server.watch() });
  }
  const pairs = sites.slice(0, -1).map((released) => [released, sites.at(-1)]);

  await step("web routes answer and refuse with the same fields and statuses", async () => {
    for (const pair of pairs) {
      for (const [name, request] of Object.entries(routesOf(pair[0].build))) {
        await compare(name, 200, request, pair);
      }
      for (const [status, request] of Object.entries(REFUSALS)) {
        await compare("a refusal", Number(status), request, pair);
      }
    }
  });

  await step("the page is served, and a file comes back as it was sent", async () => {
    for (const { server } of sites) {
      assert.match(await (await fetch(server.origin)).text(), /<html/i);
      const { id } = await (await server.request("messages", draft("room"))).json();
      const response = await server.request(`file?id=${id}`);
      assert.equal(await response.text(), "Tea is up");
      assert.match(response.headers.get("content-disposition"), /^attachment;.*note\.txt/);
    }
  });

  await step("the live socket sends the same updates", async () => {
    const look = ({ node, updates }) => async () => {
      // A search is among the events that the page shows.
      await ask(node, "locate", { service: SERVICE });
      // A busy machine can cause a problem for one server and not for the other.
      return updates.filter(({ problem }) => !problem);
    };
    for (const pair of pairs) {
      await assertKeepsEvents("GET live", ["chat", "router", "map", "event"], ...pair.map(look));
    }
  });

  await step("a message is sent again to a new key", async () => {
    const request = once(resend);
    for (const pair of pairs.filter(([{ build }]) => build.isSince("0.2.0"))) {
      await compare("POST resend", 200, request, pair);
    }
  });

  await step("no release has a web route but those tried here", () => {
    for (const { build } of releases) {
      const tried = [...Object.keys(routesOf(build)), ...othersOf(build)];
      assert.deepEqual(documentedRoutes(build).sort(), tried.sort());
    }
  });
}
