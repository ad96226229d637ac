import type { Hooks, TaskEvent } from "../hooks.ts";
import { describeWarning } from "../report.ts";

function nameOf({ key, provider, element }: TaskEvent): string {
  const places = Object.entries(element).map(([axis, index]) => `${axis}[${index}]`);
  return key + (places.length > 0 ? ` at ${places.join(", ")}` : "") +
    (provider ? ` (${provider})` : "");
}

/** Makes hooks that write one line for each task and warning. They never write a value. */
export function loggingHooks(log: (line: string) => void = console.error): Hooks {
  return {
    values: false,
    start: ({ targets }) => log(`computing ${targets.join(", ")}`),
    after(task) {
      if (task.kind === "call") log(`ran ${nameOf(task)} in ${task.ms.toFixed(1)} ms`);
      else log(`${task.kind === "hit" ? "reused" : "read"} ${nameOf(task)}`);
    },
    error: (task) => log(`failed ${nameOf(task)}, attempt ${task.attempt}: ${task.message}`),
    warning: (warning) => log(`warning: ${describeWarning(warning)}`),
    end({ status, executed, ms }) {
      log(`${status} after ${executed} call${executed === 1 ? "" : "s"} in ${ms.toFixed(1)} ms`);
    },
  };
}
