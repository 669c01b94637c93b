// A node, shown by its name and its key together, since the name alone is only a claim.
import type { ComponentChildren, JSX } from "preact";
import { type Person, shortFingerprint } from "../../control/chat_reports.ts";
import { Icon } from "./icon.tsx";

type Named = Pick<Person, "name" | "fingerprint"> & Partial<Person>;

/** The colour comes from the key, so that two who share a name seldom share it too. */
export function tint(fingerprint: string): Record<string, string> {
  return { "--hue": `${Number.parseInt(fingerprint.slice(0, 4), 16) % 360}` };
}

export function initials(name: string): string {
  const letters = [...name];
  return letters.length <= 2 ? name : letters[0].toUpperCase();
}

/** Shows the room's avatar if `person` is absent. */
export function Avatar({ person, isNear }: { person?: Named; isNear?: boolean }): JSX.Element {
  if (!person) {
    return (
      <span class="avatar room">
        <Icon name="room" />
      </span>
    );
  }
  return (
    <span class="avatar" style={tint(person.fingerprint)} aria-hidden="true" data-near={isNear}>
      {initials(person.displayName ?? person.name)}
    </span>
  );
}

interface NameProps {
  person: Named;
  /** Draws each of the names, as a search does to mark them. */
  show?(name: string): ComponentChildren;
}

export function Name({ person, show = (name) => name }: NameProps): JSX.Element {
  return (
    <span class="name">
      {person.displayName && (
        <>
          <bdi class="display">{show(person.displayName)}</bdi>
          {" "}
        </>
      )}
      <bdi>{show(person.name)}</bdi>{" "}
      <span class="fingerprint" title={person.fingerprint}>
        {shortFingerprint(person.fingerprint)}
      </span>
      {person.isGuest && (
        <>
          {" "}
          <span class="tag">Guest</span>
        </>
      )}
      {person.isNewKey && (
        <>
          {" "}
          <span class="tag warning">New key</span>
        </>
      )}
    </span>
  );
}
