// The kinds of value that service location, multicast and QoS take.
import { SERVICE_FORM, tryParseService } from "../aodv/extensions/services/service.ts";
import { parsed } from "./values.ts";

export const service = parsed(tryParseService, SERVICE_FORM);
