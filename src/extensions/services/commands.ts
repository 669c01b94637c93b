// The control commands for services: their rows in the table, and their handlers.
import { Later } from "../../base/calls.ts";
import { type Handlers, one } from "../../base/command.ts";
import { Failure } from "../../base/failure.ts";
import { IPV4_SIZE, IPV6_SIZE } from "../../ip/address.ts";
import { formatPort, includesPort, PORT_FORM, tryParsePort } from "../../ip/port.ts";
import type { Values } from "../extension.ts";
import type { OwnServiceReport, ServiceChange, ServiceReport } from "../service_reports.ts";
import { requireOn } from "../switched_off.ts";
import { type Offer, OFFER_FORM, TITLE, TITLE_FORM, tryParseOffer } from "./offer.ts";
import type { OwnServices } from "./own_services.ts";
import { describeAssociation, describeOwn, describeServices, type Parts } from "./reports.ts";
import { survey } from "./survey.ts";

const ADDRESS_SIZES = { ipv4: IPV4_SIZE, ipv6: IPV6_SIZE };
/** The routing thread asks the kernel about each, whenever it makes its list. */
const MAX_OWN = 100;

const BUSY = new Failure("Too many services are being sought", "Try again in a few seconds.");

export function commands({ anyText, choice, object, parsed }: Values) {
  const service = parsed(tryParsePort, PORT_FORM);
  const gives = one<ServiceReport[]>();
  return {
    /** What has been heard. This asks nobody, so it may be polled. */
    services: { gives },
    "services.survey": { gives },
    "services.own": { gives: one<OwnServiceReport[]>() },
    "services.add": {
      takes: object({ service: anyText, title: anyText.optional() }),
      gives: one<ServiceChange>(),
    },
    "services.remove": { takes: object({ service: anyText }), gives: one<ServiceChange>() },
    locate: { takes: object({ service, family: choice("ipv4", "ipv6").optional() }), gives },
  };
}

export type Commands = ReturnType<typeof commands>;

export function handlers(parts: Parts): Handlers<Commands> {
  const { own, location, listing } = parts;
  const isOn = location.router.parameters.serviceLocation;
  const list = () => describeServices(parts);
  return {
    services: list,
    "services.survey": () =>
      !isOn ? list() : new Later((answer) => {
        if (!survey(listing, location, () => answer(list()))) throw BUSY;
      }),
    "services.own": () => own.all.map((it) => describeOwn(it, own)),
    "services.add"({ service, title }) {
      requireOn(isOn, "aodv.service_location");
      return add(own, requireOffer(service, title));
    },
    "services.remove": ({ service }) => remove(own, requireOffer(service)),
    locate: ({ service, family }) =>
      new Later((answer) => {
        requireOn(isOn, "aodv.service_location");
        const isTaken = location.locate(service, family && ADDRESS_SIZES[family], (nearest) => {
          answer(nearest ? [describeAssociation(nearest, parts)] : []);
        });
        if (!isTaken) throw BUSY;
      }),
  };
}

function requireOffer(spelling: string, words = ""): Offer {
  const [port, ...after] = spelling.trim().split("=");
  const [offer, title] = [tryParseOffer(port), words.trim() || after.join("=").trim()];
  if (!offer) throw new Failure("That is not a service", `Give ${OFFER_FORM}.`);
  if (!title) return offer;
  if (TITLE.test(title)) return { ...offer, title };
  throw new Failure("That title cannot be used", `Give ${TITLE_FORM}.`);
}

function add(own: OwnServices, offer: Offer): ServiceChange {
  if (!own.find(offer) && own.all.length >= MAX_OWN) {
    throw new Failure(`This node offers ${own.all.length} services already`, "Remove one first.");
  }
  own.add(offer);
  return { ...describeOwn(offer, own), warnings: untilRestart(own, offer) };
}

function remove(own: OwnServices, service: Offer): ServiceChange {
  const offer = own.find(service);
  if (!offer) {
    throw new Failure(
      `This node does not offer ${formatPort(service)}`,
      "`fieldhop services own` lists what it does. Another node's service is removed there.",
    );
  }
  own.remove(offer);
  const warnings = untilRestart(own, offer);
  if (own.isInSettings(offer) && own.allowed?.every((it) => !includesPort(it, offer))) {
    warnings.push({
      text: `Members can still reach ${formatPort(offer)}, which was admitted at the start`,
      remedy: "Stop its program, or restart without that --service.",
    });
  }
  return { ...describeOwn(offer, own), problem: undefined, warnings };
}

function untilRestart(own: OwnServices, offer: Offer): ServiceChange["warnings"] {
  return !own.isInSettings(offer) ? [] : [{
    text: `The router was started with ${formatPort(offer)}, so this lasts until it is stopped`,
    remedy: "For good, change the `--service`, the settings file, or what `--remember` has stored.",
  }];
}
