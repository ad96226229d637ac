/**
 * Signs requests as each sender does, with the sender's own package where it is
 * light and with Web Crypto otherwise. It shares no code with what it tests.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { sign as signAsGitHub } from "@octokit/webhooks-methods";
import { Webhook } from "standardwebhooks";
import type { SchemeName } from "../../lib/webhooks/schemes/mod.ts";

/** A secret that every scheme accepts, made from any text. */
export function testSecret(seed = "current"): string {
  return `whsec_${Buffer.alloc(32, seed).toString("base64")}`;
}

/** What a trigger needs besides its scheme, to take what {@linkcode sign} makes. */
export function schemeFields(scheme: SchemeName): { hmac?: { header: string } } {
  return scheme === "hmac" ? { hmac: { header: "X-Proof" } } : {};
}

export interface SignOptions {
  /** The delivery's id. Default: a random one. Stripe and Slack carry theirs in the body. */
  id?: string;
  /** The event's name, for GitHub, Shopify and GitLab. Default `push`. */
  event?: string;
  /** Milliseconds since 1970. */
  now?: number;
  /** Default `application/json`. */
  contentType?: string;
  /** Svix's header names for `standard`; the signing token for `gitlab`. */
  variant?: "svix" | "signing-token";
}

async function hmac(secret: string, text: string, encoding: "hex" | "base64"): Promise<string> {
  const utf8 = new TextEncoder();
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  const key = await crypto.subtle.importKey("raw", utf8.encode(secret), algorithm, false, ["sign"]);
  return Buffer.from(await crypto.subtle.sign("HMAC", key, utf8.encode(text))).toString(encoding);
}

/** The headers of a delivery of `body`, its content type included. */
export async function sign(
  scheme: SchemeName,
  secret: string,
  body: string,
  options: SignOptions = {},
): Promise<Record<string, string>> {
  const { id = crypto.randomUUID(), event = "push", now = Date.now(), variant } = options;
  const seconds = String(Math.floor(now / 1000));
  const standard = (prefix = "webhook") => ({
    [`${prefix}-id`]: id,
    [`${prefix}-timestamp`]: seconds,
    [`${prefix}-signature`]: new Webhook(secret).sign(id, new Date(now), body),
  });
  const senders = {
    standard: () => standard(variant === "svix" ? "svix" : "webhook"),
    github: async () => ({
      "x-github-delivery": id,
      "x-github-event": event,
      "x-hub-signature-256": await signAsGitHub(secret, body),
    }),
    stripe: async () => ({
      "stripe-signature": `t=${seconds},v1=${await hmac(secret, `${seconds}.${body}`, "hex")}`,
    }),
    slack: async () => ({
      "x-slack-request-timestamp": seconds,
      "x-slack-signature": `v0=${await hmac(secret, `v0:${seconds}:${body}`, "hex")}`,
    }),
    shopify: async () => ({
      "x-shopify-webhook-id": id,
      "x-shopify-topic": event,
      "x-shopify-hmac-sha256": await hmac(secret, body, "base64"),
    }),
    gitlab: () => ({
      "idempotency-key": id,
      "x-gitlab-event": event,
      ...(variant === "signing-token" ? standard() : { "x-gitlab-token": secret }),
    }),
    hmac: async () => ({ "idempotency-key": id, "x-proof": await hmac(secret, body, "hex") }),
    token: () => ({ "idempotency-key": id, "authorization": `Bearer ${secret}` }),
  };
  return { "content-type": options.contentType ?? "application/json", ...await senders[scheme]() };
}
