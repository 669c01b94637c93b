// The router words its failures for someone who has typed a command. Those that quote an id or a
// field, or point to another command, are worded again here for someone who has pressed a button.
import { Failure } from "../base/failure.ts";
import { Refusal } from "../http/refusal.ts";

const FINGERPRINT = /"[0-9a-f]{4}(-[0-9a-f]{4}){3}"/;
const HARDWARE_ADDRESS = /"[0-9a-f]{2}(:[0-9a-f]{2}){5}"/;

/** Where there is no remedy, the router's stays. */
const WORDINGS: [said: RegExp, cause: string, remedy?: string][] = [
  [/^In the request: service /, "That is not a service"],
  [/^In the request: file\.name /, "The file's name is too long"],
  [/^In the request: /, "The router cannot use what the page sent", "Reload the page."],
  [
    FINGERPRINT,
    "That person is no longer among this node's contacts",
    "Try again once the two of you have been in reach of each other.",
  ],
  [HARDWARE_ADDRESS, "That device has left", "It is listed again when it comes back."],
  [/^No message here has that id/, "That message is no longer here"],
  [
    /^That message does not wait for a key/,
    "That message need not be sent again",
    "See its state.",
  ],
  [
    /^The running router does not know this request/,
    "The router is of another release than this page",
    "Restart the router, and then `fieldhop ui`.",
  ],
];

export function wordedForPage(error: unknown): unknown {
  if (!(error instanceof Failure) || error instanceof Refusal) return error;
  const [, cause, remedy = error.remedy] = WORDINGS.find(([said]) => said.test(error.message)) ??
    [];
  return cause ? new Refusal(409, cause, remedy, error.message) : error;
}
