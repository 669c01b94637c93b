// The routing thread's entry point. Its loop never yields, so commands are read synchronously.
import { type MessagePort as NodePort, receiveMessageOnPort } from "node:worker_threads";
import { Waker } from "../../ffi/poll.ts";
import { Failure } from "../failure.ts";
import { RoutingLoop } from "./routing_loop.ts";
import type { Command, Launch, Reply } from "./thread_messages.ts";

const scope = self as unknown as Pick<Worker, "postMessage" | "onmessage">;
const post = (reply: Reply) => scope.postMessage(reply);

function obey(loop: RoutingLoop, command: Command): void {
  switch (command.type) {
    case "ask":
      return post({ type: "answer", id: command.id, answer: loop.answer(command.question) });
    case "follow":
      loop.events.isFollowed = command.isFollowed;
      return;
    case "rekey":
      return loop.setSecrets(command.secrets);
    case "stop":
      return loop.stop();
  }
}

function route(launch: Launch): void {
  const loop = new RoutingLoop(launch, post);
  const waker = new Waker(launch.wakeFd);
  loop.poller.add(waker.fd, () => {
    waker.clear();
    const port = launch.port as unknown as NodePort;
    for (let next; (next = receiveMessageOnPort(port));) obey(loop, next.message);
  });
  post({ type: "started" });
  loop.run();
}

scope.onmessage = ({ data }: MessageEvent<Launch>) => {
  try {
    route(data);
    post({ type: "stopped" });
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    post({ type: "stopped", failure: { cause: error.message, remedy: error.remedy } });
  }
};
