// The control commands for services: their rows in the table, and their handlers.
import { Later } from "../../base/calls.ts";
import { type Handlers, one } from "../../base/command.ts";
import { Failure } from "../../base/failure.ts";
import { IPV4_SIZE, IPV6_SIZE } from "../../ip/address.ts";
import { PORT_FORM, tryParsePort } from "../../ip/port.ts";
import type { Values } from "../extension.ts";
import { requireOn } from "../switched_off.ts";
import type { ServiceLocation } from "./location.ts";
import { describeAssociation, describeServices, type ServiceReport } from "./reports.ts";

const ADDRESS_SIZES = { ipv4: IPV4_SIZE, ipv6: IPV6_SIZE };

export function commands({ choice, object, parsed }: Values) {
  const service = parsed(tryParsePort, PORT_FORM);
  const gives = one<ServiceReport[]>();
  return {
    services: { gives },
    locate: { takes: object({ service, family: choice("ipv4", "ipv6").optional() }), gives },
  };
}

export type Commands = ReturnType<typeof commands>;

export function handlers(location: ServiceLocation): Handlers<Commands> {
  const { router } = location;
  return {
    services: () => describeServices(location, router.now),
    locate: ({ service, family }) =>
      new Later((answer) => {
        requireOn(router.parameters.serviceLocation, "aodv.service_location");
        const isTaken = location.locate(service, family && ADDRESS_SIZES[family], (nearest) => {
          answer(nearest ? [describeAssociation(nearest, router.now)] : []);
        });
        if (isTaken) return;
        throw new Failure("Too many services are being sought", "Try again in a few seconds.");
      }),
  };
}
