// A report, as far as the router can give it: this server may neither call libc nor run a program.
import { examineRouter } from "../../control/router_findings.ts";
import { makeReport } from "../../report/archive.ts";
import { partsOf } from "../../report/parts.ts";
import type { Route } from "../site.ts";

const HOST_CHECKS = {
  file: "radios.txt",
  about: "what iw and ethtool say, and `doctor`'s checks of the host",
  read: () => Promise.reject("only `sudo fieldhop report` can ask iw, and check the firewall"),
};

export const REPORT_ROUTES: Record<string, Route> = {
  async "POST /report"(_request, { control }) {
    const parts = partsOf(control, { doctor: () => examineRouter(control) });
    const { archive, contents } = await makeReport([...parts, HOST_CHECKS]);
    return { ...contents, archive: archive.toBase64() };
  },
};
