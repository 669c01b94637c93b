import "./no_eval.ts";
import { render } from "preact";
import { ignoreSecondClicks } from "../clicks.ts";
import { GuestPage } from "./app.tsx";

ignoreSecondClicks();
render(<GuestPage />, document.body);
