import type { JSX } from "preact";

/** Strokes on a grid of 24. */
export const ICONS = {
  alert: "M12 4 2.5 20h19L12 4zm0 6v4.5m0 2.8v.2",
  back: "m14.5 5-7 7 7 7",
  carried: "M3.5 7.5 12 3l8.5 4.5v9L12 21l-8.5-4.5v-9zm0 0L12 12l8.5-4.5M12 12v9",
  chat: "M6 4h12a3 3 0 0 1 3 3v7a3 3 0 0 1-3 3h-7l-5 4v-4a3 3 0 0 1-3-3V7a3 3 0 0 1 3-3z",
  bell: "M6 17V11a6 6 0 0 1 12 0v6l1.5 2h-15L6 17zm4 4.5h4",
  bin: "M4 7h16M9 7V4h6v3M6.5 7l1 13h9l1-13",
  clip:
    "m20 11.5-8 8a5 5 0 0 1-7-7l8.5-8.5a3.4 3.4 0 0 1 4.8 4.8L10 17a1.7 1.7 0 0 1-2.4-2.4L15 7.2",
  close: "m6 6 12 12M18 6 6 18",
  cut: "M8.5 8 20 19M8.5 16 20 5M9 6.5a2.7 2.7 0 1 0 0 .01M9 17.5a2.7 2.7 0 1 0 0 .01",
  delivered: "m2 13 4.5 4.5L17 7m-5 9.5 1 1L23 7.5",
  down: "M12 5v14m-6-6 6 6 6-6",
  download: "M12 4v11m-5-4.5 5 5 5-5M5 20h14",
  file: "M14 3H7a2 2 0 0 0-2 2v14a2 2 0 0 0 2 2h10a2 2 0 0 0 2-2V8l-5-5zm0 0v5h5",
  found: "m5 12.5 4.5 4.5L19 7.5",
  lock:
    "M7 11h10a2 2 0 0 1 2 2v6a2 2 0 0 1-2 2H7a2 2 0 0 1-2-2v-6a2 2 0 0 1 2-2zm1 0V7a4 4 0 0 1 8 0v4",
  mesh:
    "M14.5 5.5a2.5 2.5 0 1 0 0 .01M7.5 18a2.5 2.5 0 1 0 0 .01M21.5 18a2.5 2.5 0 1 0 0 .01M10.8 7.8l-4.6 8m7-8 4.6 8M7.5 18h9",
  plus: "M12 5v14M5 12h14",
  queued: "M21 12a9 9 0 1 0 0 .01M12 7v5l3 2",
  reply: "M10 6 4 12l6 6m-6-6h10a6 6 0 0 1 6 6",
  room:
    "M12.5 8a3.5 3.5 0 1 0 0 .01M2.5 20a6.5 5.5 0 0 1 13 0M16 4.7a3.5 3.5 0 0 1 0 6.6m2.5 4A5.5 5.5 0 0 1 21.5 20",
  search: "M17.5 11a6.5 6.5 0 1 0 0 .01M16 16l4.5 4.5",
  send: "M12 19V5m-6 6 6-6 6 6",
};

export type IconName = keyof typeof ICONS;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

interface IconButtonProps {
  name: IconName;
  label: string;
  class?: string;
  tabIndex?: number;
  isPressed?: boolean;
  onClick(): void;
}

export function IconButton({ name, label, onClick, ...rest }: IconButtonProps): JSX.Element {
  return (
    <button
      type="button"
      class={`round ${rest.class ?? ""}`}
      aria-label={label}
      title={label}
      tabIndex={rest.tabIndex}
      aria-pressed={rest.isPressed}
      onClick={onClick}
    >
      <Icon name={name} />
    </button>
  );
}
