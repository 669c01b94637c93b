// Contacts by key, name and fingerprint, so that describing one does not scan the others.

export interface Indexed {
  readonly key: string;
  readonly name: string;
  readonly fingerprint: string;
}

export class ContactIndex<T extends Indexed> {
  readonly #byKey = new Map<string, T>();
  /** These two are made again when they are next needed, since changes are rare. */
  #byName: Map<string, T[]> | undefined;
  #byFingerprint: Map<string, T> | undefined;

  constructor(contacts: T[] = []) {
    for (const contact of contacts) this.set(contact);
  }

  get size(): number {
    return this.#byKey.size;
  }

  /** In the order that they were added. One that is replaced keeps its place. */
  get all(): T[] {
    return [...this.#byKey.values()];
  }

  get(key: string): T | undefined {
    return this.#byKey.get(key);
  }

  /** In either case, and in the order of `all`. */
  named(name: string): readonly T[] {
    this.#byName ??= Map.groupBy(this.#byKey.values(), (it) => it.name.toLowerCase());
    return this.#byName.get(name.toLowerCase()) ?? [];
  }

  withFingerprint(fingerprint: string): T | undefined {
    this.#byFingerprint ??= new Map(this.all.reverse().map((it) => [it.fingerprint, it]));
    return this.#byFingerprint.get(fingerprint);
  }

  set(contact: T): void {
    this.#byKey.set(contact.key, contact);
    this.#byName = this.#byFingerprint = undefined;
  }

  delete(key: string): void {
    this.#byKey.delete(key);
    this.#byName = this.#byFingerprint = undefined;
  }
}
