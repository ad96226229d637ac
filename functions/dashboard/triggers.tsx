// deno-lint-ignore-file jsx-key -- keys mean nothing on the server
/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { deliveriesQuery, pageQuery } from "../../schema/requests.ts";
import type { HmacOptions } from "../../schema/trigger.ts";
import type { DeliveryListing } from "../../lib/triggers/deliveries.ts";
import { mapBytes } from "../../lib/webhooks/bytes.ts";
import type { AppContext } from "../env.ts";
import { goTo, pathTo, urlOf } from "./links.ts";
import { page } from "./page.tsx";
import * as ui from "./parts.tsx";
import { shortId } from "./short_id.ts";
import { queryOf } from "./submitted.ts";
import { Code } from "./value.tsx";
import { count, cut } from "./words.ts";

function Url({ c, name }: { c: AppContext; name: string }) {
  return (
    <span>
      <code>{urlOf(c, "webhooks", name)}</code>
      <button type="button" class="plain scripted" data-copy="">Copy</button>
    </span>
  );
}

function RunOf({ c, delivery: { run, runStatus } }: { c: AppContext; delivery: DeliveryListing }) {
  if (run === undefined) return null;
  return (
    <>
      <a class="id" href={pathTo(c, ["runs", run])}>{shortId(run)}</a>{" "}
      {runStatus && <ui.Status of={runStatus} />}
    </>
  );
}

function signatureForm(hmac: HmacOptions): string {
  const { header, prefix = "", encoding = "hex", algorithm = "sha256" } = hmac;
  return `${header}: ${prefix}<${encoding} of ${algorithm}>`;
}

/** The triggers, with their URLs. */
export async function triggersPage(c: AppContext): Promise<Response> {
  const { items, next } = await c.var.service.triggers.list(queryOf(c, pageQuery, "cursor"));
  const example = `curl -X PUT ${urlOf(c, "v1", "triggers", "github")} \\
  -H "Authorization: Bearer $EDGELINE_TOKEN" \\
  -d '{ "pipeline": "push-report", "scheme": "github",
        "secret": "EDGELINE_SECRET_GITHUB",
        "params": { "Commits": "body.commits" } }'`;
  return page(
    c,
    { title: "Triggers", section: "Triggers" },
    <>
      <ui.Heading title="Triggers" about="Each turns a sender's signed webhooks into runs." />
      {items.length === 0
        ? (
          <ui.Empty title="No triggers yet">
            <p>Set a secret on the server, then store a trigger that names it and a pipeline:</p>
            <Code value={example} />
          </ui.Empty>
        )
        : (
          <div class="card">
            <ui.Table
              head={["Trigger", "Pipeline", "Scheme", "URL"]}
              classes={["name", "name", "", "wide"]}
              rows={items.map(({ name, pipeline, scheme }) => [
                <a href={pathTo(c, ["triggers", name])}>{name}</a>,
                pipeline,
                scheme,
                <Url c={c} name={name} />,
              ])}
            />
          </div>
        )}
      <ui.More next={next} href={(cursor) => pathTo(c, ["triggers"], { cursor })} />
    </>,
  );
}

/** A trigger and its log of deliveries. */
export async function triggerPage(c: AppContext): Promise<Response> {
  const { triggers, deliveries } = c.var.service;
  const name = c.req.param("name")!;
  const query = queryOf(c, deliveriesQuery, "status", "cursor");
  const [trigger, { items, next }] = await Promise.all([
    triggers.get(name),
    deliveries.list(name, query),
  ]);
  const { pipeline, version, scheme, secret, when, params, targets, callback } = trigger;
  const { hmac, verifyToken, bodyFormat, senderId } = trigger;
  const facts = {
    URL: <Url c={c} name={name} />,
    Pipeline: (
      <a href={pathTo(c, ["pipelines", pipeline], { version })}>
        {pipeline}
        {version && `, version ${version}`}
      </a>
    ),
    Scheme: scheme,
    Secret: <code>{[secret].flat().join(", ")}</code>,
    Signature: hmac && <code>{signatureForm(hmac)}</code>,
    "Verify token": verifyToken && <code>{verifyToken}</code>,
    "Body format": bodyFormat,
    "Sender's id": senderId && <code>{senderId}</code>,
    When: when && <code>{when}</code>,
    Parameters: params && <Code value={params} />,
    Targets: targets?.join(", "),
    Callback: callback?.url,
  };
  const filter = (
    <form class="filters">
      <ui.Filter name="status" options={["accepted", "ignored", "invalid"]} value={query.status} />
      <button type="submit">Filter</button>
    </form>
  );
  return page(
    c,
    { title: name, section: "Triggers" },
    <>
      <ui.Heading title={name} about="Give the sender this URL, and the value of the secret." />
      <div class="card">
        <ui.Facts of={facts} />
      </div>
      <ui.Card title="Deliveries" aside={filter}>
        {items.length === 0
          ? (
            <ui.Empty title={query.status ? "No deliveries match" : "No deliveries yet"}>
              <p>A delivery with a wrong signature is refused with 401, and is not logged.</p>
            </ui.Empty>
          )
          : (
            <ui.Table
              head={["Delivery", "Outcome", "Event", "Run", "Received"]}
              classes={["", "", "wide", "wrap", "number wide"]}
              rows={items.map((delivery) => [
                <a class="id" href={pathTo(c, ["triggers", name, "deliveries", delivery.id])}>
                  {shortId(delivery.id)}
                </a>,
                <ui.Status of={delivery.status} />,
                cut(delivery.type ?? "", 60),
                <RunOf c={c} delivery={delivery} />,
                <ui.When at={delivery.receivedAt} />,
              ])}
            />
          )}
      </ui.Card>
      <ui.More next={next} href={(cursor) => pathTo(c, ["triggers", name], { ...query, cursor })} />
    </>,
  );
}

/** One delivery, with what its sender sent. */
export async function deliveryPage(c: AppContext): Promise<Response> {
  const { name, id } = c.req.param();
  const delivery = await c.var.service.deliveries.get(name, id);
  const { status, errors, type, senderId, run, receivedAt, event, hasBytes } = delivery;
  // Base64 would push the other fields and the headers out of the page.
  const body = hasBytes
    ? mapBytes(event.body, ({ length }) => `[${count(length, "byte")}]`)
    : event.body;
  const facts = {
    Trigger: <a href={pathTo(c, ["triggers", name])}>{name}</a>,
    Outcome: <ui.Status of={status} />,
    Event: type,
    "Sender's id": senderId,
    Run: run && <RunOf c={c} delivery={delivery} />,
    Received: <ui.When at={receivedAt} />,
  };
  const title = `Delivery ${shortId(id)}`;
  return page(
    c,
    { title, section: "Triggers" },
    <>
      <ui.Heading
        title={title}
        about="A replay passes it through the trigger again, as that is defined now."
      >
        <ui.Action to={pathTo(c, ["triggers", name, "deliveries", id, "replay"])} label="Replay" />
      </ui.Heading>
      {c.req.query("ignored") && (
        <ui.Notice>The trigger's condition does not hold for it.</ui.Notice>
      )}
      {errors && (
        <ui.Notice tone="failed">
          <ui.Issues issues={errors} />
        </ui.Notice>
      )}
      <div class="card">
        <ui.Facts of={facts} />
      </div>
      <ui.Card
        title="What was sent"
        aside={<a href={pathTo(c, ["v1", "triggers", name, "deliveries", id])}>JSON</a>}
      >
        <Code value={{ ...event, body }} />
      </ui.Card>
    </>,
  );
}

/** Matches a delivery against its trigger again, and shows the new run if one starts. */
export async function replayDelivery(c: AppContext): Promise<Response> {
  const { name, id } = c.req.param();
  const receipt = await c.var.service.deliveries.replay(name, id, c.var.background);
  return "run" in receipt && receipt.run
    ? goTo(c, ["runs", receipt.run])
    : goTo(c, ["triggers", name, "deliveries", id], { ignored: 1 });
}
