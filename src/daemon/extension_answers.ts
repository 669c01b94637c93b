// The routing thread's side of the commands in extension_handlers.ts.
import type { Router } from "../aodv/router.ts";
import { describeAssociation, describeGroups, describeServices } from "./describe_extensions.ts";
import type { ExtensionQuestion } from "./thread_messages.ts";

/** `reply` may be called later, and gets undefined if the router has no room for the request. */
export function answerExtension(
  router: Router,
  question: ExtensionQuestion,
  reply: (answer: unknown) => void,
): void {
  switch (question.type) {
    case "services":
      return reply(describeServices(router));
    case "groups":
      return reply(describeGroups(router));
    case "locate": {
      const isTaken = router.services.locate(
        question.service,
        question.addressSize,
        (nearest) => reply(nearest ? [describeAssociation(router, nearest)] : []),
      );
      return isTaken ? undefined : reply(undefined);
    }
  }
}
