// Data frames under a key. The head of a sealed frame is also its nonce.
import type { Link } from "../aodv/link/link.ts";
import type { Neighbor } from "../aodv/neighbor_set.ts";
import type { Address } from "../ip/address.ts";
import { read16, read32, write16, write32 } from "../ip/bytes.ts";
import { classIn, FRAME_VERSION, KIND } from "./frame_kind.ts";
import type { GuardCounters } from "./guard.ts";
import type { MeshKey } from "./mesh_key.ts";
import type { Peer } from "./peer.ts";
import type { PeerSet } from "./peer_set.ts";
import { NONCE_SIZE, TAG_SIZE } from "./primitives.ts";

const AT = { version: 0, kind: 1, keyId: 2, counter: 6, innerFlags: NONCE_SIZE + 2 } as const;

export class SealedFrames {
  /** For all peers together, so that forgetting a peer can never make the count start again. */
  sent = 0;

  constructor(
    private readonly peers: PeerSet,
    private readonly counters: GuardCounters,
    private readonly lacksKey: (link: Link, source: Address, id: number) => void,
  ) {}

  /** Only for a peer that `canBeSentTo`, so the mesh's key serves only one with no link keys. */
  seal(meshKey: MeshKey, to: Neighbor, bytes: Uint8Array, start: number, end: number): void {
    const peer = this.peers.at(to.link, to.address)!;
    const linkKey = peer.sendingKey;
    if (linkKey) this.#writeHead(KIND.linkSealed, linkKey.id, bytes, start);
    else this.#writeHead(KIND.sealed, meshKey.id, bytes, start);
    (linkKey ? linkKey.cipher : peer.ciphers(meshKey).sealing).seal(bytes, start, end);
  }

  /** A broadcast's payload has the same key, but its nonce begins with 0 and not with the version. */
  sealForAll(meshKey: MeshKey, ownBoot: Uint8Array, datagram: Uint8Array): void {
    this.#writeHead(KIND.multicast, meshKey.id, datagram, 0);
    meshKey.broadcastCipher(ownBoot).seal(datagram, 0, datagram.length);
  }

  open(
    keys: MeshKey[],
    link: Link,
    source: Address,
    bytes: Uint8Array,
    start: number,
    end: number,
  ): boolean {
    const { counters } = this;
    const kind = bytes[start + AT.kind];
    const isSealed = end - start > NONCE_SIZE + TAG_SIZE &&
      (kind === KIND.linkSealed || kind === KIND.sealed || kind === KIND.multicast);
    const keyId = read32(bytes, start + AT.keyId);
    const meshKey = kind === KIND.linkSealed ? undefined : findKey(keys, keyId);
    const peer = this.peers.at(link, source);
    const counter = read16(bytes, start + AT.counter) * 2 ** 32 +
      read32(bytes, start + AT.counter + 2);
    if (!isSealed) counters.droppedUnkeyed++;
    else if (kind !== KIND.linkSealed && !meshKey) counters.droppedWrongKey++;
    else if (kind === KIND.sealed && peer?.hasLinkKeys) counters.droppedWrongKey++;
    else if (!peer) counters.droppedUnproven++;
    else {
      const isAuthentic = !meshKey
        ? peer.receivingKeys.open(keyId, bytes, start, end)
        : kind === KIND.multicast
        ? meshKey.broadcastCipher(peer.boot).open(bytes, start, end)
        : peer.ciphers(meshKey).opening.open(bytes, start, end);
      if (isAuthentic) return this.#record(peer, bytes[start + AT.innerFlags], counter);
      if (isAuthentic === false) counters.droppedUnauthentic++;
      else {
        counters.droppedWrongKey++;
        this.lacksKey(link, source, keyId);
      }
    }
    return false;
  }

  /** False for a replay. The class is sealed with the frame, so a copy meets the same window. */
  #record(peer: Peer, flags: number, counter: number): boolean {
    const window = peer.frames[classIn(flags)];
    const isNew = window.isNew(counter);
    if (isNew) window.record(counter);
    else this.counters.droppedReplay++;
    return isNew;
  }

  #writeHead(kind: number, keyId: number, bytes: Uint8Array, start: number): void {
    const counter = ++this.sent;
    bytes[start + AT.version] = FRAME_VERSION;
    bytes[start + AT.kind] = kind;
    write32(bytes, start + AT.keyId, keyId);
    write16(bytes, start + AT.counter, counter / 2 ** 32);
    write32(bytes, start + AT.counter + 2, counter);
  }
}

function findKey(keys: MeshKey[], id: number): MeshKey | undefined {
  for (let index = 0; index < keys.length; index++) if (keys[index].id === id) return keys[index];
  return undefined;
}
