import { assertEquals, assertStringIncludes } from "@std/assert";
import { checkAllowHost, isAllowed } from "../../lib/outbound/allow.ts";

// These compare text only: nothing is called.
const CASES: [entry: string, allowed: string[], refused: string[]][] = [
  [" API.example ", ["https://api.example/x", "http://Api.Example:80", "https://api.example:443"], [
    "https://api.example:8443",
    "http://api.example:443",
    "https://sub.api.example",
    "https://api.example.other.example",
    "https://other.example/api.example",
    "https://api.example@other.example",
    "https://other.example\\@api.example",
    "https://other.example#@api.example",
    "https://user:password@api.example",
    "ftp://api.example",
    "blob:https://api.example/1",
    "//api.example",
    "",
  ]],
  ["api.example:80", ["http://api.example"], ["https://api.example"]],
  ["api.example:443", ["https://api.example"], ["http://api.example"]],
  ["127.0.0.1:8080", ["http://127.1:8080"], ["http://127.0.0.1", "http://localhost:8080"]],
  ["[0:0:0:0:0:0:0:1]:8080", ["http://[::1]:8080"], ["http://[::1]", "http://[::2]:8080"]],
  ["[2001:DB8::1]", ["https://[2001:db8:0::1]"], ["https://[2001:db8::1]:1"]],
  ["bücher.example", ["https://xn--bcher-kva.example"], ["https://bucher.example"]],
];

for (const [entry, allowed, refused] of CASES) {
  Deno.test(`isAllowed() lets "${entry}" cover its host and port alone`, () => {
    assertEquals(checkAllowHost(entry), undefined);
    assertEquals(
      [...allowed, ...refused].filter((url) => isAllowed(url, ["a.example", entry])),
      allowed,
    );
  });
}

Deno.test("a malformed entry allows nothing, and checkAllowHost() says how to write it", () => {
  const entries = [
    "",
    "*",
    "*.example",
    "https://a.example",
    "a.example/v1",
    "u@a.example",
    "::1",
    "a.example:70000",
  ];
  assertEquals(isAllowed("https://a.example/v1", entries), false);
  for (const entry of entries) assertStringIncludes(checkAllowHost(entry) ?? "", "host[:port]");
});
