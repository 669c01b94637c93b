// A netlink socket for sock_diag(7), which frames its messages as routing netlink does.
import { check, CLOEXEC, libc } from "./libc.ts";
import { Netlink } from "./netlink.ts";

const AF_NETLINK = 16;
const SOCK_RAW = 3;
const NETLINK_SOCK_DIAG = 4;

export class SockDiag extends Netlink {
  declare fd: number;

  constructor() {
    super();
    this.close();
    this.fd = check(libc.socket(AF_NETLINK, SOCK_RAW | CLOEXEC, NETLINK_SOCK_DIAG), "socket");
  }
}
