import type { Context } from "hono";

interface Connection {
  /** From `Deno.serve`. */
  remoteAddr?: { hostname?: string };
  /** From Hono's server for Node. */
  incoming?: { socket?: { remoteAddress?: string } };
}

/** The socket's remote address, if the server provides it. Headers are not trusted. */
export function peerAddress(c: Context): string | undefined {
  const connection = c.env as Connection | undefined;
  return connection?.remoteAddr?.hostname ?? connection?.incoming?.socket?.remoteAddress;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|.+\.localhost|(::ffff:)?127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}
