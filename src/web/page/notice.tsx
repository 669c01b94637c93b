// How the page says that something is wrong, or that there is nothing to show.
import type { ComponentChildren, JSX } from "preact";
import { Failure } from "../../base/failure.ts";
import type { Problem } from "../protocol.ts";
import { problemOf } from "./api.ts";
import { Icon, type IconName } from "./icon.tsx";

/** For what a browser throws, which is worded for programmers. */
const UNFORESEEN: Problem = {
  error: "Something went wrong",
  remedy: "Try again, or reload the page.",
};

/** Remedies quote commands in backticks. */
export function WithCode({ text }: { text: string }): JSX.Element {
  return <>{text.split("`").map((part, at) => at % 2 ? <code key={at}>{part}</code> : part)}</>;
}

export function Notice(
  { problem }: { problem: Problem | Failure | undefined },
): JSX.Element | null {
  if (!problem) return null;
  const { error, remedy } = problem instanceof Failure
    ? problemOf(problem)
    : "error" in problem
    ? problem
    : UNFORESEEN;
  return (
    <div class="notice" role="alert">
      <Icon name="alert" />
      <p>
        <strong>
          <bdi>{error}</bdi>.
        </strong>{" "}
        <WithCode text={remedy} />
      </p>
    </div>
  );
}

interface EmptyProps {
  icon: IconName;
  title: ComponentChildren;
  children: ComponentChildren;
}

export function Empty({ icon, title, children }: EmptyProps): JSX.Element {
  return (
    <div class="empty">
      <span class="emblem">
        <Icon name={icon} />
      </span>
      <h3>{title}</h3>
      <p>{children}</p>
    </div>
  );
}

export function Locked(): JSX.Element {
  return (
    <main class="locked">
      <Empty icon="lock" title="This page needs its token">
        <WithCode text="Open the whole address that `fieldhop ui` printed. It is new at each start, and the link that opens the browser works only once." />
      </Empty>
    </main>
  );
}
