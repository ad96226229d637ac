/**
 * The Restate handler of a whole run. Restate replays it from the top at every
 * wait, so it only passes digests along: each round is planned inside `ctx.run`,
 * and each step is a call, which Restate dispatches, retries and recovers.
 *
 * @module
 */
import type { Interruption, InvocationResult, Ticket } from "./protocol.ts";
import type { RoundInput, RoundPlan } from "./round.ts";

/** A value that the run holds is damaged. */
export interface Lost {
  /** Sets it apart. */
  readonly kind: "lost";
}

/** How a step ends. */
export type StepReply =
  & { readonly slice: string }
  & ({ readonly kind: "done"; readonly results: string } | Lost | Interruption);

/** What a run has Restate do. Every promise is one of the journal's. */
export interface Journal {
  /** Plans a round. */
  plan(ticket: Ticket, input: RoundInput): Promise<RoundPlan | InvocationResult | Lost>;
  /** Runs a step, on whichever worker. */
  step(ticket: Ticket, slice: string): Promise<StepReply>;
  /** Waits for the first of some steps. */
  race(steps: Promise<StepReply>[]): Promise<StepReply>;
}

const DAMAGED: Interruption = {
  kind: "failed",
  error: {
    code: "unavailable",
    message: "A value of the run stays damaged in the database; restore that from a backup",
  },
};

/** After a interruption the other steps go on, until they see that the run has ended. */
async function runSteps(
  journal: Journal,
  ticket: Ticket,
  { slices, atOnce }: RoundPlan,
): Promise<{ kind: "ran"; results: string[] } | Lost | Interruption> {
  const underWay = new Map<string, Promise<StepReply>>();
  const results = new Map<string, string>();
  let isLost = false;
  for (let next = 0;;) {
    for (; !isLost && next < slices.length && underWay.size < atOnce; next++) {
      underWay.set(slices[next], journal.step(ticket, slices[next]));
    }
    if (underWay.size === 0) break;
    const { slice, ...reply } = await journal.race([...underWay.values()]);
    underWay.delete(slice);
    if (reply.kind === "done") results.set(slice, reply.results);
    else if (reply.kind === "lost") isLost = true;
    else return reply;
  }
  return isLost ? { kind: "lost" } : { kind: "ran", results: slices.map((s) => results.get(s)!) };
}

/** Takes a run to its end. After a damaged value it starts over, once, checking every value. */
export async function orchestrate(journal: Journal, ticket: Ticket): Promise<InvocationResult> {
  let input: RoundInput = { results: [], eager: false };
  for (;;) {
    const plan = await journal.plan(ticket, input);
    const ran = plan.kind === "steps" ? await runSteps(journal, ticket, plan) : plan;
    if (ran.kind === "ran") {
      input = { ...input, state: (plan as RoundPlan).state, results: ran.results };
    } else if (ran.kind !== "lost") return ran;
    else if (input.eager) return DAMAGED;
    else input = { results: [], eager: true };
  }
}
