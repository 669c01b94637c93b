// The numbers on the wire (§13). Those from 224 up are in RFC 5444's experimental ranges.
// An extension has its own, and docs/formats.md lists them all.

export const MANET_PORT = 269;
export const LL_MANET_ROUTERS = { ipv4: "224.0.0.109", ipv6: "ff02::6d" } as const;

export const MESSAGE = {
  rreq: 10,
  rrep: 11,
  rerr: 12,
  rrep_ack: 13,
  seq_num_hint: 224,
  broadcast: 225,
} as const;

export const PACKET_TLV = {
  timestamp: 6,
  incarnation: 224,
  linkMtu: 225,
  boot: 226,
  addressee: 227,
  challenge: 228,
  response: 229,
  answersTrains: 230,
  reach: 231,
  keyExchange: 232,
  unknownKey: 233,
} as const;

export const MESSAGE_TLV = {
  timestamp: 6,
  ackReq: 128,
  linkReport: 224,
  destOnly: 225,
  unsolicited: 226,
  multicast: 227,
  helloInterval: 228,
  mayThin: 229,
  piece: 230,
  payload: 231,
  defaultRoute: 244,
  asker: 245,
  towardTarget: 246,
  linkCosts: 247,
  uplinkState: 248,
  nearby: 249,
  tunnelled: 250,
} as const;

export const ADDRESS_TLV = {
  validityTime: 1,
  pathMetric: 129,
  seqNum: 130,
  addressType: 131,
  issuer: 224,
} as const;

export const ADDRESS_TYPE = {
  origPrefix: 0,
  targPrefix: 1,
  unreachable: 2,
  pktSource: 3,
  seqNoRtr: 4,
  added: 224,
} as const;

/** The content code of the directory's payloads. A router forwards every content, known or not. */
export const DIRECTORY_CONTENT = 1;
