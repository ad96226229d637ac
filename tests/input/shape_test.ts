import { assertEquals, assertThrows } from "@std/assert";
import * as z from "zod";
import { ValidationError } from "../../lib/errors.ts";
import { parseShape } from "../../lib/input/shape.ts";

Deno.test("parseShape() names the first thousand unknown fields, and counts them all", () => {
  const schema = z.array(z.strictObject({ name: z.string().optional() }));
  const crowd = Object.fromEntries(Array.from({ length: 700 }, (_, place) => [`f${place}`, 0]));
  const { issues } = assertThrows(
    () => parseShape(schema, [{ nme: "" }, crowd, crowd, crowd, { name: 1 }], "Invalid"),
    ValidationError,
  );
  assertEquals(issues[0], { pointer: "", detail: "2101 fields are unknown" });
  assertEquals(issues.slice(1).map(({ pointer }) => pointer).filter((p) => !p.includes("/f")), [
    "/0/nme",
    "/4/name",
  ]);
  assertEquals(issues.length, 1_002);
});
