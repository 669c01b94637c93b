import { render } from "preact";
import { App } from "./app.tsx";
import { ignoreSecondClicks } from "./clicks.ts";
import { Locked } from "./notice.tsx";
import { preload } from "./preload.ts";
import { signIn } from "./session.ts";

// A new address differs only in its fragment, so the browser would not reload for it.
addEventListener("hashchange", () => location.reload());
ignoreSecondClicks();

const token = await signIn();
if (token) await preload(token);
render(token ? <App token={token} /> : <Locked />, document.body);
