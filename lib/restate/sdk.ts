/**
 * The part of Restate's SDK that a worker uses. The SDK is larger than all of
 * Edgeline, so it is no dependency: whoever makes a worker passes it in.
 *
 * @module
 */

/** The SDK's `Context`. */
export interface RestateContext {
  /** Runs `action` and journals its result. */
  run<T>(name: string, action: () => Promise<T>): Promise<T>;
  /** Calls the handlers of a service. */
  serviceClient<Client>(service: { name: string }): Client;
  /** The request, with a signal that aborts when Restate hangs up. */
  request(): { readonly attemptCompletedSignal: AbortSignal };
}

/** The module `@restatedev/restate-sdk/fetch`. */
export interface RestateSdk {
  /** Defines a service. */
  service(definition: never): unknown;
  /** Defines a handler with options. */
  createServiceHandler(options: never, handler: never): unknown;
  /** Makes the `fetch` handler of some services. */
  createEndpointHandler(options: never): (request: Request) => Promise<Response>;
  /** Combines the SDK's promises in an order that a replay repeats. */
  readonly RestatePromise: { race(promises: never): Promise<unknown> };
  /** An error that Restate does not retry. */
  readonly TerminalError: new (message: string) => Error;
}
