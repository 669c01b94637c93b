// What the pages and the guests' server know of a service. It is outside any extension's folder, so
// that they still compile without one. Fields may be added, but never removed or changed.

/** A provider of a service. */
export interface ServiceReport {
  /** Such as "tcp/8080". */
  service: string;
  address: string;
  /** 0 for this router's own. */
  hops: number;
  /** Absent for this router's own, which is listed for as long as something listens. */
  expiresInMs?: number;
  isOwn: boolean;
  /** The node's. Absent for one that was only located, such as a router of 0.2.0 or older. */
  name?: string;
  title?: string;
  /** Only for http and https, and always with `address` as its host. */
  url?: string;
}

/** One that this node is to offer. Others see it only while it has no `problem`. */
export interface OwnServiceReport {
  service: string;
  title?: string;
  /** As `--service` takes it. */
  spelling: string;
  /** Whether the flags or the settings of this start name its port. */
  isInSettings: boolean;
  problem?: { kind: "not_listening" | "not_allowed"; text: string; remedy: string };
}

export interface ServiceChange extends OwnServiceReport {
  /** What the user might not expect, such as that a restart undoes it. */
  warnings: { text: string; remedy: string }[];
}

/** Asks the mesh. */
export type ListServices = () => Promise<ServiceReport[]>;
