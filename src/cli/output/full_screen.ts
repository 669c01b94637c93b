// A display that is drawn again and again on the terminal's other screen, until q is pressed.
import process from "node:process";
import { interruption } from "../../base/signals.ts";

const SCREEN = {
  enter: "\x1b[?1049h\x1b[?25l",
  leave: "\x1b[?25h\x1b[?1049l",
  home: "\x1b[H",
  clearLine: "\x1b[K",
  clearRest: "\x1b[J",
};
const QUIT_KEYS = [..."qQ\x03"].map((key) => key.charCodeAt(0));

async function untilQuitKey(): Promise<void> {
  for (const key = new Uint8Array(1); await Deno.stdin.read(key) && !QUIT_KEYS.includes(key[0]););
}

export class FullScreen {
  readonly quit: AbortSignal;

  static get isPossible(): boolean {
    return Deno.stdout.isTerminal() && Deno.stdin.isTerminal();
  }

  constructor() {
    Deno.stdin.setRaw(true);
    process.stdout.write(SCREEN.enter);
    const byKey = new AbortController();
    untilQuitKey().catch(() => {}).finally(() => byKey.abort());
    this.quit = AbortSignal.any([byKey.signal, interruption()]);
  }

  draw(text: string): void {
    const { rows, columns } = Deno.consoleSize();
    // A serial line or a script's terminal may have no size.
    const lines = text.split("\n").slice(0, rows || undefined);
    const fitted = lines.map((line) => line.slice(0, (columns || 80) - 1) + SCREEN.clearLine);
    process.stdout.write(SCREEN.home + fitted.join("\r\n") + SCREEN.clearRest);
  }

  [Symbol.dispose](): void {
    process.stdout.write(SCREEN.leave);
    Deno.stdin.setRaw(false);
  }
}
