import { assertEquals, assertNotMatch, assertStringIncludes } from "@std/assert";
import { PROBLEM_STATUSES, type ProblemCode } from "../../functions/problem_codes.ts";
import type { Answer, Json } from "../support/api.ts";

/** SQL, a table's name, a driver's code or a stack frame. */
export const INSIDES =
  /\b(select .+ from|insert into|delete from)\b|edgeline_[a-z]|SQLITE_|D1_|\bat .+\.[jt]sx?:\d+|file:\/\//;

/** Checks that an answer is an RFC 9457 problem that says `parts`, and returns it. */
export function assertProblem(answer: Answer, status: number, ...parts: string[]): Json {
  assertEquals([answer.status, answer.body?.status], [status, status], answer.text);
  assertEquals(answer.headers.get("content-type"), "application/problem+json");
  assertEquals(PROBLEM_STATUSES[answer.body.code as ProblemCode], status, answer.text);
  assertNotMatch(answer.text, INSIDES);
  for (const part of parts) assertStringIncludes(answer.body.detail, part);
  return answer.body;
}

/** Checks that an answer is 422 with just these pointers, whose details include these texts. */
export function assertMistakes(answer: Answer, expected: Record<string, string>): void {
  const { errors } = assertProblem(answer, 422);
  assertEquals(
    errors.map(({ pointer }: Json) => pointer).sort(),
    Object.keys(expected).sort(),
    answer.text,
  );
  for (const { pointer, detail } of errors) assertStringIncludes(detail, expected[pointer]);
}
