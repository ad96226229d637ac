import * as z from "zod";
import {
  type DeliveriesQuery,
  deliveriesQuery,
  type PageQuery,
  pageQuery,
} from "../../schema/requests.ts";
import { type Trigger, triggerSchema } from "../../schema/trigger.ts";
import type { Page } from "../../lib/context/page.ts";
import type { DeliveryListing, DeliveryRecord, Receipt } from "../../lib/triggers/deliveries.ts";
import type { StoredTrigger } from "../../lib/triggers/triggers.ts";
import { type AppContext, linkTo } from "../env.ts";
import { HttpError } from "../problem.ts";
import { readRawBody } from "../raw_body.ts";
import { readExpected, rejectHeader } from "../request.ts";
import { anyObject, NOT_DEPLOYED, pageOf, type TriggerRecord } from "./responses.ts";
import { ok, type Route, route } from "./route.ts";

/** The query of the handshake of Meta and Strava. */
export interface SubscriptionQuery {
  "hub.challenge"?: string;
  "hub.verify_token"?: string;
}

function withUrl(c: AppContext, trigger: StoredTrigger): TriggerRecord {
  return { ...trigger, url: new URL(linkTo(c, "webhooks", trigger.name), c.req.url).href };
}

/** Returns the receipt, and adds its run to the request's log entry. */
function logged(c: AppContext, receipt: Receipt): Receipt {
  if ("run" in receipt) c.set("run", receipt.run ?? undefined);
  return receipt;
}

/** The routes for triggers and their deliveries. */
export class TriggerRoutes {
  "GET /v1/triggers": Route<{ 200: Page<TriggerRecord> }, { query?: PageQuery }> = route({
    id: "listTriggers",
    summary: "List the triggers",
    query: pageQuery,
    replies: (schemas) => ok("Triggers, by name", pageOf(schemas.StoredTrigger)),
    async handle({ service, query }, c) {
      const { items, next } = await service.triggers.list(query);
      return { items: items.map((trigger) => withUrl(c, trigger)), next };
    },
  });

  "PUT /v1/triggers/:name": Route<
    { 200: TriggerRecord; 201: TriggerRecord },
    { json: Trigger; header?: { "If-None-Match"?: string } }
  > = route({
    id: "putTrigger",
    summary: "Check a trigger against its pipeline, and store it",
    json: triggerSchema,
    header: z.object({ "If-None-Match": z.string().optional().describe("*, to create only") }),
    replies: ({ StoredTrigger: json }) => ({
      200: { about: "It has replaced another", json },
      201: { about: "It is new", json },
    }),
    problems: { ...NOT_DEPLOYED, 412: "The trigger exists, and If-None-Match is *" },
    async handle({ service, params, json }, c) {
      const createOnly = readExpected(c) === "none";
      const { trigger, created } = await service.triggers.put(params.name, json, { createOnly });
      c.status(created ? 201 : 200);
      return withUrl(c, trigger);
    },
  });

  "GET /v1/triggers/:name": Route<{ 200: TriggerRecord }> = route({
    id: "getTrigger",
    summary: "Read a trigger",
    replies: (schemas) => ok("The trigger", schemas.StoredTrigger),
    handle: async ({ service, params }, c) => withUrl(c, await service.triggers.get(params.name)),
  });

  "DELETE /v1/triggers/:name": Route<{ 204: null }> = route({
    id: "deleteTrigger",
    summary: "Delete a trigger",
    replies: () => ({ 204: { about: "It is gone; the runs that it started go on" } }),
    async handle({ service, params }, c) {
      await service.triggers.delete(params.name);
      return c.body(null, 204);
    },
  });

  "GET /v1/triggers/:name/deliveries": Route<
    { 200: Page<DeliveryListing> },
    { query?: DeliveriesQuery }
  > = route({
    id: "listDeliveries",
    summary: "List a trigger's deliveries",
    query: deliveriesQuery,
    replies: (schemas) => ok("The newest first", pageOf(schemas.DeliveryListing)),
    handle: ({ service, params, query }) => service.deliveries.list(params.name, query),
  });

  "GET /v1/triggers/:name/deliveries/:id": Route<{ 200: DeliveryRecord }> = route({
    id: "getDelivery",
    summary: "Read a delivery",
    replies: (schemas) => ok("The delivery with its event", schemas.Delivery),
    handle: ({ service, params }) => service.deliveries.get(params.name, params.id),
  });

  "POST /v1/triggers/:name/deliveries/:id/replay": Route<{ 200: Receipt }> = route({
    id: "replayDelivery",
    summary: "Give a stored delivery to its trigger again",
    replies: (schemas) => ok("What became of it", schemas.Receipt),
    async handle({ service, params }, c) {
      rejectHeader(c, "Idempotency-Key");
      return logged(c, await service.deliveries.replay(params.name, params.id, c.var.background));
    },
  });

  "POST /webhooks/:name": Route<{ 200: Receipt | Record<string, unknown> }, { json?: unknown }> =
    route({
      id: "deliver",
      summary: "Deliver a webhook",
      description: "The sender's signature stands in for the token. The body is of any type.",
      access: "signature",
      json: z.unknown(),
      replies: (schemas) => ({
        200: {
          about: "The delivery is stored; or the reply to a sender's handshake. " +
            "If it has a run, the header X-Run-Id names that. " +
            "For Slack's commands and interactions the body is empty",
          json: z.union([schemas.Receipt, anyObject]),
        },
      }),
      problems: { 401: "The signature is missing or wrong" },
      async handle({ service, params }, c) {
        const answer = await service.deliveries.receive(params.name, {
          headers: c.req.raw.headers,
          url: new URL(c.req.url),
          bytes: async () => (await readRawBody(c)).bytes,
        }, c.var.background);
        if ("handshake" in answer) return c.json(answer.handshake as object);
        const receipt = logged(c, answer.receipt);
        if ("run" in receipt && receipt.run) c.header("X-Run-Id", receipt.run);
        return answer.isShown ? c.body(null, 200) : receipt;
      },
    });

  "GET /webhooks/:name": Route<{ 200: string }, { query?: SubscriptionQuery }> = route({
    id: "confirmWebhook",
    summary: "Answer a sender's handshake",
    description: "Echoes hub.challenge, as Meta asks. HEAD answers 200 if the trigger exists.",
    access: "signature",
    query: z.object({
      "hub.challenge": z.string().optional().describe("The text to echo"),
      "hub.verify_token": z.string().optional().describe("The value of the trigger's verifyToken"),
    }),
    replies: () => ({ 200: { about: "The challenge", types: ["text/plain"] } }),
    problems: { 401: "The token is missing or wrong", 405: "There is no hub.challenge" },
    async handle({ service, params }, c) {
      c.header("Cache-Control", "no-store");
      // Hono routes HEAD here too.
      if (c.req.method === "HEAD") {
        await service.triggers.get(params.name);
        return c.body(null, 200);
      }
      const url = new URL(c.req.url);
      const challenge = url.searchParams.get("hub.challenge");
      // A 200 would let a sender that delivers by GET believe that its events are stored.
      if (challenge === null) {
        const detail = `/webhooks/${params.name} takes POST, and GET only for a handshake`;
        throw new HttpError(405, detail, { Allow: "POST" });
      }
      await service.deliveries.confirm(params.name, url);
      return c.text(challenge);
    },
  });
}
