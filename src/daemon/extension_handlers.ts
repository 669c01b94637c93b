// The control socket's commands for service location, multicast and QoS.
import { z } from "zod";
import { service } from "../config/extensions.ts";
import type { Settings } from "../config/settings.ts";
import { isTable } from "../config/toml_file.ts";
import { validate } from "../config/validate.ts";
import { choice } from "../config/values.ts";
import { Failure } from "../failure.ts";
import { IPV4_SIZE, IPV6_SIZE } from "../ip/address.ts";
import type { Handler } from "./control_server.ts";
import type { ServiceReport } from "./reports.ts";
import type { RoutingThread } from "./routing_thread.ts";

const ADDRESS_SIZES = { ipv4: IPV4_SIZE, ipv6: IPV6_SIZE };

const LOCATE = z.object({ service, family: choice("ipv4", "ipv6").optional() });

function read<T>(schema: z.ZodType<T>, parameters: unknown): T {
  const values = isTable(parameters) ? parameters : {};
  return validate(schema, [{ values, locate: () => "In the request" }], "docs/extensions.md");
}

function requireOn(isOn: boolean, setting: string): void {
  if (isOn) return;
  throw new Failure(`This router has ${setting} switched off`, "Restart it without that setting.");
}

export function extensionHandlers(
  thread: RoutingThread,
  { aodv }: Settings,
): Record<string, Handler> {
  return {
    services: () => thread.request({ type: "services" }),
    groups: () => thread.request({ type: "groups" }),
    async locate(parameters) {
      requireOn(aodv.serviceLocation, "aodv.service_location");
      const { service, family } = read(LOCATE, parameters);
      const addressSize = family && ADDRESS_SIZES[family];
      const found = await thread.request<ServiceReport[] | undefined>(
        { type: "locate", service, addressSize },
      );
      if (found) return found;
      throw new Failure("Too many services are being sought", "Try again in a few seconds.");
    },
  };
}
