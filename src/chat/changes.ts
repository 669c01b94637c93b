// Tells each follower which conversations have changed. A slow one gets several changes as one.
import type { ChatChange } from "./reports.ts";

interface Follower {
  readonly conversations: Set<string>;
  news: PromiseWithResolvers<void>;
}

export class Changes {
  readonly #followers = new Set<Follower>();

  follow(): ReadableStream<ChatChange> {
    const follower: Follower = { conversations: new Set(), news: Promise.withResolvers() };
    follower.news.resolve();
    this.#followers.add(follower);
    return new ReadableStream<ChatChange>({
      pull: async (stream) => {
        await follower.news.promise;
        follower.news = Promise.withResolvers();
        stream.enqueue({ conversations: [...follower.conversations] });
        follower.conversations.clear();
      },
      cancel: () => void this.#followers.delete(follower),
    }, { highWaterMark: 0 });
  }

  publish(conversations: string[]): void {
    for (const follower of this.#followers) {
      for (const conversation of conversations) follower.conversations.add(conversation);
      follower.news.resolve();
    }
  }
}
