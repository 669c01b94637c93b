// A program that knows nothing of the mesh: `join GROUP LOCAL`, or `send GROUP LOCAL NAME SIZE`.
import { createSocket } from "node:dgram";

const PORT = 5007;
const [mode, group, local, name, size] = Deno.args;
const isIpv6 = group.includes(":");
const device = isIpv6 ? "::%fieldhop0" : local;
const socket = createSocket({ type: isIpv6 ? "udp6" : "udp4", reuseAddr: true });

if (mode === "join") {
  socket.on("message", (data) => console.log(`${data.toString().trim()} ${Date.now()}`));
  socket.bind(PORT, group, () => {
    socket.addMembership(group, device);
    console.log(`joined ${Date.now()}`);
  });
} else {
  socket.bind(0, () => {
    socket.setMulticastInterface(device);
    let number = 0;
    setInterval(() => socket.send(`${name} ${number++}`.padEnd(Number(size)), PORT, group), 50);
  });
}
