// A program with a router in it: sudo deno run -A docs/embed.ts wlan0 10.109.0.1/16 /tmp/state
import { startRouter } from "../mod.ts";

const [device, address, stateDir] = Deno.args;
const router = await startRouter({
  interfaces: [device],
  addresses: [address],
  open: true,
  state_dir: stateDir,
});

Deno.addSignalListener("SIGINT", async () => {
  const routes = await router.routes();
  await router.stop();
  console.log(`Stopped, having known ${routes.length} route(s)`);
  Deno.exit();
});

const events = router.events();
console.log(`${(await router.status()).name} is up`);
for await (const event of events) {
  if (event.type === "route") console.log(`${event.route.destination} is ${event.route.state}`);
}
