/** One line of `doctor`. */
export interface Finding {
  readonly check: string;
  readonly verdict: "ok" | "warn" | "fail";
  readonly text: string;
  readonly remedies: string[];
}

const finding = (verdict: Finding["verdict"]) =>
(
  check: string,
  text: string,
  ...remedies: string[]
): Finding => ({ check, verdict, text, remedies });

export const ok = finding("ok");
export const warn = finding("warn");
export const fail = finding("fail");
