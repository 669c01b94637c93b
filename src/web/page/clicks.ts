/** The second click of two would do the same again, or hit the button that has slid under it. */
export function ignoreSecondClicks(): void {
  addEventListener("click", (event) => {
    if (event.detail < 2 || !(event.target as Element).closest("button, [role=button]")) return;
    event.preventDefault();
    event.stopPropagation();
  }, { capture: true });
}
