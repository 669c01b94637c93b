// What runs on the main thread once the router does: the directory, names, the survey and chat.
import type { Arrival } from "../aodv/events.ts";
import type { Audience } from "../aodv/flood/payload_flooding.ts";
import { type Handlers, passedOn } from "../base/command.ts";
import { Failure } from "../base/failure.ts";
import { limited } from "../base/log.ts";
import { TokenBucket } from "../base/token_bucket.ts";
import { NODE_NAME } from "../base/values.ts";
import { Chat } from "../chat/chat.ts";
import { chatHandlers } from "../chat/handlers.ts";
import { askKey } from "../chat/transport/key_question.ts";
import { subnetOf } from "../chat/transport/sockets.ts";
import type { Settings } from "../config/settings.ts";
import {
  type ChatCommands,
  GUEST_COMMANDS,
  type GuestCommands,
  type PeerCommands,
} from "../control/commands.ts";
import type {
  Happening,
  NeighborReport,
  RouteReport,
  Status,
  Warning,
} from "../control/reports.ts";
import { Announcements } from "../directory/announcements.ts";
import { Contacts, runsChat } from "../directory/contacts.ts";
import { Directory } from "../directory/directory.ts";
import type { Identity } from "../directory/identity.ts";
import { fingerprintOf } from "../directory/keys.ts";
import { KnownNames } from "../directory/known_names.ts";
import { decodeDirectory, type DirectoryMessage, encodeDirectory } from "../directory/messages.ts";
import { EARLIER, type Networks, UNASSIGNED } from "../directory/networks.ts";
import type { Guests, GuestsHost } from "../guests/guests.ts";
import type { HelperHandle } from "../host/boundary/calls.ts";
import { releaseMemorySoon } from "../host/system/heap.ts";
import { identityWarnings } from "./identity_warnings.ts";
import { NameServices } from "./name_services.ts";
import { networkHandlers } from "./network_handlers.ts";
import { OwnAddresses } from "./own_addresses.ts";
import { loadSightings, ReachServices } from "./reach_services.ts";
import type { Routing } from "./routing_thread.ts";
import { checkUplink } from "./uplink_check.ts";

export interface Surroundings {
  readonly settings: Settings;
  readonly identity: Identity;
  readonly networks: Networks;
  readonly routing: Routing;
  readonly helper: HelperHandle;
  readonly isConfined: boolean;
  readonly log: (text: string) => void;
  /** The whole router's, once it has started. */
  readonly status: () => Promise<Status>;
  /** Tells those who follow the events. */
  readonly publish: (happening: Happening) => void;
  readonly forGuests?: Pick<GuestsHost, "place" | "page" | "wifiPassword">;
}

export interface PeerServices extends AsyncDisposable {
  readonly handlers: Handlers<PeerCommands & ChatCommands & GuestCommands>;
  guestStatus(): Status["guests"];
  warnings(): Warning[];
  /** The routing thread's tables, with names. */
  routes(): Promise<RouteReport[]>;
  neighbors(): Promise<NeighborReport[]>;
  /** Takes a payload that was flooded for the directory. */
  receive(payload: Uint8Array, arrival: Arrival): void;
  addressUsed(): void;
  meeting(): void;
  linksChanged(): void;
  /** Whether anyone follows the events, and each that the routing thread then tells. */
  followed(isFollowed: boolean): void;
  happened(event: Happening): void;
  /** The routing thread is about to be stopped. */
  leave(): void;
}

const NO_CHAT = new Failure("Chat is switched off", "Restart the router without --no-chat.");
const NO_GUESTS = new Failure("This router serves no guests", "Restart it with --guests.");

export async function startPeerServices(surroundings: Surroundings): Promise<PeerServices> {
  const { settings, identity, networks, routing, helper, isConfined, log } = surroundings;
  await using starting = new AsyncDisposableStack();
  const status = await routing.ask("status");
  const [{ name }, network, warn] = [status, networks.current.id, limited(log)];
  const isDerived = settings.addresses.length === 0;
  const key = () => identity.keys.publicKey;
  const broadcast = (message: DirectoryMessage, audience: Audience = {}) =>
    routing.tell("floodDirectory", encodeDirectory(message, identity.keys), audience);

  // A program that embeds the router looks after its own memory.
  const releaseMemory = isConfined ? releaseMemorySoon : () => {};
  releaseMemory();

  const self = () => ({ name, fingerprint: identity.fingerprint });
  const contacts = await Contacts.load(settings.state_dir, {
    network,
    self,
    warn,
    heard: ({ fingerprint, visit }) => visit || reach.whereabouts.heard(fingerprint),
  });
  starting.defer(() => contacts.close());
  const sightings = await loadSightings(settings.state_dir, network, warn);
  starting.defer(() => sightings.close());
  const late: { guests?: Guests; names?: NameServices } = {};
  const arrivals = new TokenBucket(0.1, 50);
  const moved = () => {
    late.names?.moved();
    return chat?.thread.restart();
  };
  const addresses = new OwnAddresses(status, { identity, routing, helper, warn, moved });
  const warnings = () => identityWarnings(identity, directory.sharedKeys);
  const logWarnings = () => warnings().forEach((it) => log(`warning: ${it.text}. ${it.remedy}`));
  const isInMesh = (it: string) =>
    subnetOf(addresses.subnets, it) >= 0 && !addresses.texts.includes(it);
  const keyAt = (address: string, port: number) =>
    askKey(addresses.subnets, { address, port: port || settings.chat.port });
  const knownNames = new KnownNames({
    contacts,
    network,
    warn,
    isInMesh,
    keyAt,
    hasRouteTo: async (address) =>
      (await routing.ask("routes")).some(({ destination, state }) =>
        state !== "invalid" && destination.startsWith(`${address}/`)
      ),
  });
  const directory: Directory = starting.use(
    new Directory({
      name,
      key,
      isFixed: !isDerived,
      broadcast,
      knownNames,
      addresses: () => addresses.texts,
      chat: () => chat?.card,
      guestBlock: () => late.guests?.block,
      links: () => reach.forCard(chat !== undefined),
      lag: () => reach.lag,
      heard(card, arrival) {
        if (card.key === key()) return;
        const { box, port = 0, displayName } = card.chat ?? {};
        if (contacts.meet({ ...card, box, port, displayName, heardAt: Date.now() })) {
          chat?.contactsChanged();
        }
        reach.whereabouts.heard(fingerprintOf(card.key), card, arrival);
        chat?.heard(card);
        late.guests?.heard(card);
      },
      arrived({ name, addresses, hops }) {
        if (!arrivals.take(performance.now())) return;
        const way = hops === 1 ? "in range" : `${hops} hops away`;
        log(
          `${name} is here, ${way}, at ${addresses[0]}. Try: ping ${
            settings.resolve_names ? `${name}.mesh` : addresses[0]
          }`,
        );
      },
      isNewKey: (node) => contacts.person(node).isNewKey,
      keyShared: (shared, names) =>
        shared === key()
          ? logWarnings()
          : warn(`warning: ${names.join(" and ")} have the same key`),
      conflict: (...it) => addresses.conflict(...it),
    }),
  );
  logWarnings();
  const reach: ReachServices = starting.use(
    new ReachServices(sightings, {
      ...surroundings,
      contacts,
      directory,
      self,
      key,
      broadcast,
      isInMesh,
      keyAt,
      guests: () => chat?.guests.news,
      viewed(view) {
        // Its card may have been lost, and a node without chat sends none unasked.
        if (!contacts.get(view.key)) contacts.meet({ ...view, port: 0, heardAt: Date.now() });
        if (contacts.heardFrom(view.key, Date.now())) chat?.heardLately();
        if (runsChat(contacts.get(view.key))) chat?.guests.heard(view.key, view);
      },
    }),
  );
  reach.linksChanged(status);
  const nameServices = late.names = starting.use(
    await NameServices.start({
      settings,
      directory,
      helper,
      log,
      subnets: addresses.subnets,
      nameAt: (address) => addresses.texts.includes(address) ? name : knownNames.nameAt(address),
      uplinkFailed: () => routing.tell("uplinkUnanswered"),
    }),
  );

  if (settings.uplink_check) {
    starting.use(checkUplink(settings.uplink_check, (size) => routing.tell("uplinkChecked", size)));
  }

  const forChat = { settings, identity, network, contacts, name, isConfined, directory, warn };
  const traffic = async () => {
    const { bytesSent, bytesForwarded, bytesDelivered } = (await routing.ask("status")).counters;
    return { sent: bytesSent + bytesForwarded, received: bytesDelivered };
  };
  const unread = networks.file.failure ?? contacts.file.failure;
  if (unread) log(`warning: there is no chat. ${unread.message}. ${unread.remedy}`);
  const chat: Chat | undefined = settings.chat.enabled && !unread
    ? starting.use(
      new Chat({ ...forChat, subnets: () => addresses.subnets, traffic, releaseMemory }),
    )
    : undefined;
  if (chat && contacts.counts.has(UNASSIGNED)) {
    log(
      "The room from before the upgrade names no network, so it is shown but not passed on. If it " +
        `belongs to this one, run: fieldhop networks --adopt ${EARLIER}`,
    );
  }
  const guests = late.guests = surroundings.forGuests && starting.use(
    await (await import("../guests/guests.ts")).Guests.start({
      ...forChat,
      ...surroundings.forGuests,
      helper,
      chat,
      subnets: () => addresses.subnets,
      tellWelcomed: (device) => broadcast({ type: "welcomed", device }),
      route: (from, to) => routing.tell("replaceClient", from, to),
    }),
  );
  const announcements = isDerived || chat
    ? starting.use(new Announcements(directory, isDerived))
    : undefined;
  announcements?.update(status);

  const openChat = () => {
    if (chat) return chat;
    throw unread ?? NO_CHAT;
  };
  const running = starting.move();
  return {
    handlers: {
      ...reach.handlers,
      async resolve({ name }) {
        const label = name.replace(/\.mesh\.?$/i, "");
        const found = NODE_NAME.test(label)
          ? (await directory.named(label)).filter((it) => !it.isDisplaced)
          : [];
        if (found.length === 1) return found[0].addresses;
        throw new Failure(
          `${found.length === 0 ? "No node answers" : "Several nodes answer"} to the name ${
            JSON.stringify(name)
          }`,
          "Give a name or an address that `fieldhop peers` lists.",
        );
      },
      async "identity.renew"() {
        await identity.renew();
        if (isDerived) await addresses.derive();
        await moved();
        directory.renewed();
        log(
          `This node has a new identity, ${identity.fingerprint}, and is ${
            addresses.texts.join(" and ")
          }.`,
        );
        return identity.fingerprint;
      },
      async "identity.keep"() {
        await identity.keep();
        directory.sharedKeys.forget(key());
        return identity.fingerprint;
      },
      async "chat.forget"({ peer }) {
        const contact = contacts.find(peer);
        if (!contact) {
          throw new Failure(
            `No peer ${JSON.stringify(peer)} has been met`,
            "`fieldhop contacts` lists those that have.",
          );
        }
        const person = contacts.person(contact);
        sightings.forget(contact.fingerprint);
        await contacts.forget(contact);
        chat?.contactsChanged();
        return person;
      },
      ...guests?.handlers ?? passedOn(GUEST_COMMANDS, () => {
        throw NO_GUESTS;
      }),
      ...networkHandlers(networks, contacts, chat),
      ...chatHandlers(openChat, contacts, () => directory.announce()),
    },
    guestStatus: () => guests?.status,
    warnings: () => [
      ...warnings(),
      ...nameServices.warnings,
      ...guests?.warnings ?? [],
      ...chat?.history.loss ? [chat.history.loss] : [],
      ...directory.rivals.map(({ name, address, msAgo }) => ({
        check: "address",
        text: `${name} has this node's address, ${address}, too`,
        remedy: "Give one of them another --address.",
        lastTrueMsAgo: msAgo,
      })),
    ],
    async routes() {
      const [routes, { names }] = [await routing.ask("routes"), directory];
      return routes.map((it) => ({
        ...it,
        name: names.get(it.destination.replace(/\/(32|128)$/, "")),
        nextHopName: names.get(it.nextHop),
      }));
    },
    async neighbors() {
      const [neighbors, { names }] = [await routing.ask("neighbors"), directory];
      return neighbors.map((it) => ({ ...it, name: names.get(it.address) }));
    },
    receive(payload, arrival) {
      const message = running.disposed ? undefined : decodeDirectory(payload);
      if (!message) return;
      directory.receive(message, arrival);
      reach.receive(message, arrival);
      if (message.type === "welcomed") guests?.heardWelcomed(message.device);
    },
    addressUsed() {
      // Two meshes may have merged in silence, with a duplicate address.
      if (!running.disposed && isDerived) directory.announce();
    },
    meeting() {
      if (running.disposed) return;
      reach.wake();
      chat?.meeting();
    },
    linksChanged() {
      if (!running.disposed) {
        routing.ask("status").then((it) => {
          reach.linksChanged(it);
          announcements?.update(it);
        }, () => {});
      }
    },
    followed: (isFollowed) => void (reach.isFollowed = isFollowed),
    happened: (event) => reach.happened(event),
    leave: () => reach.leave(),
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}
