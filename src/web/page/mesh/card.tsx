import type { ComponentChildren, JSX } from "preact";

interface CardProps {
  title: string;
  count?: number | string;
  children: ComponentChildren;
}

export function Card({ title, count, children }: CardProps): JSX.Element {
  return (
    <section class={`card ${title.toLowerCase()}`} aria-label={title}>
      <h3>{title} {count ? <small>{count}</small> : null}</h3>
      {children}
    </section>
  );
}

interface TableProps {
  columns: string[];
  rows: JSX.Element[];
  /** Said in place of a table with no rows. */
  otherwise: string;
}

export function Table({ columns, rows, otherwise }: TableProps): JSX.Element {
  if (rows.length === 0) return <p class="hint">{otherwise}</p>;
  return (
    <table>
      <thead>
        <tr>{columns.map((it) => <th key={it} scope="col">{it}</th>)}</tr>
      </thead>
      <tbody>{rows}</tbody>
    </table>
  );
}

/** An address, after its node's name if that is known. */
export function Place(
  { name, address }: { name: string | undefined; address: string },
): JSX.Element {
  return (
    <span class="place">
      {name && (
        <>
          <bdi>{name}</bdi>
          {" "}
        </>
      )}
      <span class="address" title={address}>{address}</span>
    </span>
  );
}
