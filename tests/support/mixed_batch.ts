// Sends one batch of datagrams of one size to `ADDRESS` on loopback, each with the DS field that it holds.
import { Memory } from "../../ffi/memory.ts";
import { SendBatch } from "../../ffi/send_batch.ts";
import { UdpSocket } from "../../ffi/udp.ts";
import { parseAddress } from "../../src/ip/address.ts";

const [address, ...fields] = [parseAddress(Deno.args[0]), ...Deno.args.slice(1).map(Number)];
const memory = new Memory(0x10000);
const socket = new UdpSocket(address, { name: "lo", index: 1 }, 5000);
const batch = new SendBatch(socket, memory, 0, 0x10000, true);
batch.setDestination(address, 5000);
for (const field of fields) memory.bytes[batch.reserve(1000, field)] = field;
batch.flush();
