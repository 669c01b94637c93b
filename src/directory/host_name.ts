// The name of a node that has been given none.

export interface DefaultName {
  readonly name: string;
  /** Other hosts may give the same name, so it is to end with the start of the fingerprint. */
  readonly isNameShared?: boolean;
}

/** Any script is written in ASCII, which can make two names one. */
export async function nameOfHost(host: string): Promise<DefaultName> {
  const [label] = host.split(".");
  const isAscii = /^\p{ASCII}*$/u.test(label);
  const ascii = isAscii ? label : (await import("any-ascii")).default(label).replaceAll("'", "");
  const name = ascii.replace(/[^A-Za-z0-9]+/g, "-").slice(0, isAscii ? 63 : 24).replace(
    /^-|-$/g,
    "",
  );
  const isNoName = /^(localhost\d?|none|room|)$/i.test(name);
  return { name: isNoName ? "node" : name, isNameShared: isNoName || !isAscii };
}

export function fullName({ name, isNameShared }: DefaultName, fingerprint: string): string {
  return isNameShared ? `${name}-${fingerprint.slice(0, 4)}` : name;
}
