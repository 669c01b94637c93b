// One chain of four routers, with a page at each end, serves all the steps. They build on each other.
import assert from "node:assert/strict";
import { openBrowser } from "../support/browser.ts";
import { attentionSteps } from "./attention_steps.ts";
import { connectionSteps } from "./connection_steps.ts";
import { conversationSteps } from "./conversation_steps.ts";
import { guardSteps } from "./guard_steps.ts";
import { hostileSteps } from "./hostile_steps.ts";
import { layoutSteps } from "./layout_steps.ts";
import { mapSteps } from "./map_steps.ts";
import { measureSteps } from "./measure_steps.ts";
import { openPage, startUi } from "./pages.ts";
import { reportSteps } from "./report_steps.ts";
import { serviceSteps } from "./service_steps.ts";
import { troubleSteps } from "./trouble_steps.ts";

export async function pageSteps(browserName, lab, [n1, n2, n3, n4], t) {
  await lab.forEach((node) => node.start(...node === n3 ? ["--service", "tcp/8080"] : []));
  await using ui = await startUi(n1);
  await using farUi = await startUi(n4);
  await using browser = await openBrowser(browserName);
  const page = await openPage(browser, ui.address);
  const scene = { lab, n1, n2, n3, n4, ui, farUi, browser, page };

  await mapSteps(t, scene);
  await measureSteps(t, scene);
  scene.farPage = await openPage(browser, farUi.address);
  for (
    const steps of [
      conversationSteps,
      attentionSteps,
      hostileSteps,
      serviceSteps,
      connectionSteps,
      reportSteps,
      layoutSteps,
      guardSteps,
      troubleSteps,
    ]
  ) {
    await steps(t, scene);
  }

  await t.step("nothing failed in it, and it asked only its own origin", () => {
    assert.deepEqual([...page.faults, ...scene.farPage.faults], []);
  });
}
