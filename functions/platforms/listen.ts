/**
 * An HTTP server on Deno or on Node.
 *
 * @module
 */
import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import process from "node:process";
import { EdgelineError, messageOf } from "../../lib/errors.ts";

/** Answers a request. `connection` is what the runtime knows of its socket. */
export type Handler = (request: Request, connection: object) => Response | Promise<Response>;

/** A server that is listening. */
export interface Listener {
  readonly hostname: string;
  readonly port: number;
  /** Takes no more connections, and resolves when the open requests have been answered. */
  shutdown(): Promise<void>;
}

function listenOnDeno(handler: Handler, hostname: string, port: number): Listener {
  const server = Deno.serve({ hostname, port, onListen() {} }, handler);
  return { ...server.addr, shutdown: () => server.shutdown() };
}

async function listenOnNode(fetch: Handler, hostname: string, port: number): Promise<Listener> {
  const { createAdaptorServer } = await import("@hono/node-server");
  // By default it replaces the global Request and Response, which providers use too.
  const server = createAdaptorServer({ fetch, hostname, overrideGlobalObjects: false }) as Server;
  await once(server.listen(port, hostname), "listening");
  const bound = server.address() as AddressInfo;
  // A connection that is kept alive after its last answer would hold up the shutdown.
  server.on("request", (_, response) => {
    response.on("finish", () => server.listening || server.closeIdleConnections());
  });
  return {
    hostname: bound.address,
    port: bound.port,
    shutdown: () => new Promise((resolve) => server.close(() => resolve())),
  };
}

/** Starts listening, or throws an error that names the setting to change. */
export async function listen(handler: Handler, hostname: string, port: number): Promise<Listener> {
  try {
    return await (process.versions.deno ? listenOnDeno : listenOnNode)(handler, hostname, port);
  } catch (error) {
    const { name, code } = Object(error);
    const why = name === "AddrInUse" || code === "EADDRINUSE" ? "it is in use" : messageOf(error);
    throw new EdgelineError(
      `Cannot listen on ${hostname}:${port}: ${why}; set PORT or EDGELINE_HOST`,
    );
  }
}
