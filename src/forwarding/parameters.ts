/** The forwarding plane's limits. Times are in milliseconds. */
export const DEFAULT_FORWARDING = {
  /** Packets held for each destination during a discovery (§12.3). */
  bufferSizePackets: 64,
  /** Octets held for all destinations together. */
  bufferSizeBytes: 4 * 1024 * 1024,
  /** Octets kept for each next hop, to send again if its link proves broken. 0 keeps none. */
  resendBufferBytes: 64 * 1024,
  /** ICMP errors a second, and in a burst, which traceroute needs (RFC 4443 §2.4 f). */
  icmpRateLimit: 100,
  icmpBurst: 100,
};

export type ForwardingParameters = Readonly<typeof DEFAULT_FORWARDING>;
