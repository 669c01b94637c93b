import type { JSX } from "preact";
import type { ServiceReport } from "../../extensions/service_reports.ts";

/** A service by its title, which is another's text. It opens in a tab of its own, so chat goes on. */
export function ServiceLink(
  { service, title, url }: Pick<ServiceReport, "service" | "title" | "url">,
): JSX.Element {
  const label = <bdi>{title ?? service}</bdi>;
  return (
    <span class="service">
      {url && /^https?:\/\//.test(url)
        ? <a href={url} title={url} target="_blank" rel="noopener noreferrer">{label}</a>
        : label}
      {title && (
        <>
          {" "}
          <small>{service}</small>
        </>
      )}
    </span>
  );
}
