// The owner's requests about guests.
import { z } from "zod";
import { jsonOf } from "../../http/request.ts";
import type { Route } from "../site.ts";

const guest = z.object({ guest: z.string().min(1).max(300) });

export const GUEST_ROUTES: Record<string, Route> = {
  "GET /guests": (_request, { control }) => control.ask("guests"),
  "GET /guests/invite": (_request, { control }) => control.ask("guests.invite"),
  "POST /guests/remove": async (request, { control }) =>
    await control.ask("guests.remove", await jsonOf(request, guest)),
  "POST /guests/readmit": async (request, { control }) =>
    await control.ask("guests.readmit", await jsonOf(request, guest)),
  "POST /guests/door": async (request, { control }) =>
    await control.ask(
      "guests.door",
      await jsonOf(request, z.object({ isOpen: z.boolean() })),
    ),
};
