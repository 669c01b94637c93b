import type { SVGAttributes } from "preact";

/** Makes a shape a button, for the mouse, touch and the keyboard alike. */
export function pressable(
  label: string | undefined,
  press: () => void,
): SVGAttributes<SVGGElement> {
  return {
    role: "button",
    tabindex: 0,
    "aria-label": label,
    onClick: press,
    onKeyDown(event) {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      press();
    },
  };
}
