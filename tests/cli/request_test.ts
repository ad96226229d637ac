import { Buffer } from "node:buffer";
import { assertEquals, assertStringIncludes } from "@std/assert";
import { bothTest, type Desk, deskTest, echo } from "./support.ts";

/** One test, for a file and for a stored pipeline in both places. */
function pipelineTest(
  name: string,
  document: object,
  test: (desk: Desk, pipeline: string) => Promise<void>,
): void {
  deskTest(`${name}, for a file`, (desk) => {
    desk.write("echo.json", document);
    return test(desk, "echo.json");
  });
  bothTest(name, async (desk) => {
    await desk.text("push - echo", { stdin: JSON.stringify(document) });
    await test(desk, "echo");
  });
}

const TEXT = { type: "string" };

const CASES: [name: string, schema: object, given: string[], value: unknown][] = [
  ["Number", { type: "number" }, ["-5"], -5],
  ["Code", TEXT, ["007"], "007"],
  ["Flag", { type: "boolean" }, ["false"], false],
  ["List", { type: "array", items: { type: "integer" } }, ["1", "2"], [1, 2]],
  ["One", { type: "array", items: TEXT }, ["a"], ["a"]],
  ["Object", { type: "object" }, ['{"id":9007199254740993}'], { id: "9007199254740993" }],
  ["Blank", { type: "number", default: 3 }, [""], 3],
  ["Referred", { $ref: "#/$defs/n", $defs: { n: { type: "number" } } }, ["1.50"], 1.5],
  ["Equation", TEXT, ["a=b\nc"], "a=b\nc"],
  ["Handle", TEXT, ["@@ada"], "@ada"],
  ["Piped", { type: "number" }, ["@-"], 12],
  ["Windows", TEXT, ["@windows.txt"], "Zürich 5 €\r\n"],
  ["version", { type: "number" }, ["2"], 2],
  ["__proto__", TEXT, ["1"], "1"],
  ["降水/量", { type: "number" }, ["1"], 1],
];

pipelineTest(
  "-p converts a value by its parameter's schema",
  echo(CASES.map(([name, schema]) => [name, schema])),
  async (desk, pipeline) => {
    desk.write("windows.txt", Uint8Array.from("Z\xfcrich 5 \x80\r\n", (c) => c.charCodeAt(0)));
    const args = CASES.flatMap(([name, , given]) => given.flatMap((v) => ["-p", `${name}=${v}`]));
    const outputs = await desk.json(["run", pipeline, ...args], { stdin: "12\n" });
    assertEquals(Object.entries(outputs), CASES.map(([name, , , value]) => [name, value]));
  },
);

pipelineTest(
  "--params gives exact values, and -p stands over it",
  echo([["Any", {}], ["N", { type: "number" }], ["Unused", TEXT]], ["Any", "N"]),
  async (desk, pipeline) => {
    desk.write("values.json", '\ufeff{"Any": "5", "N": 1}');
    const outputs = await desk.json(`run ${pipeline} -p N=2 --params values.json -p Unused=5`);
    assertEquals(outputs, { Any: "5", N: 2 });
  },
);

pipelineTest(
  "every mistake in a request is named where the user wrote it",
  echo([["Rain", { type: "number" }], ["Days", { type: "array", items: { type: "number" } }]]),
  async (desk, pipeline) => {
    desk.write("values.json", '{\n  "Days": [1, "x"]\n}');
    const said = await desk.refusal(2, `run ${pipeline} --params values.json -p Rain=x -p Rian=1`);
    assertStringIncludes(said, "\n  values.json:2:15: Days at /1: ");
    assertStringIncludes(said, "\n  -p Rain: ");
    assertStringIncludes(said, '\n  -p Rian: There is no parameter "Rian"; did you mean "Rain"?');
    assertStringIncludes(await desk.refusal(2, `plan ${pipeline} -t Dyas`), "--target Dyas: ");
  },
);

deskTest("a value that cannot be read is refused with its cause", async (desk) => {
  desk.write("list.json", []);
  desk.write("binary", new Uint8Array([1, 0, 2, 3, 0, 0, 4]));
  for (
    const [args, cause] of [
      ["-p Csv", "-p takes Name=value"],
      ["-p Csv=@", "names no file"],
      ["-p Csv=@ada", "-p Csv=@@ada"],
      ["-p Csv=@.", "it is a folder"],
      ["-p Csv=@binary", "-p Csv (binary): The input is binary"],
      ["-p Csv=@- -p MinRain=@-", "Two arguments read standard input"],
      ["-p MinRain=1 -p MinRain=2", "Takes one value"],
      ["--params list.json", "must hold an object"],
      ["--params rain.csv", "rain.csv:1:1: Invalid JSON"],
    ]
  ) assertStringIncludes(await desk.refusal(2, `run wet.json ${args}`), cause);
});

deskTest("--charset names an encoding that cannot be detected", async (desk) => {
  desk.write("echo.json", echo([["City", TEXT]]));
  desk.write("city.txt", new Uint8Array([0xca, 0xe8, 0xe5, 0xe2]));
  const outputs = await desk.json("run echo.json -p City=@city.txt --charset windows-1251");
  assertEquals(outputs, { City: "Киев" });
});

deskTest("a person who gives a file's name without @ is told", async (desk) => {
  const { err } = await desk.call("plan wet.json -p Csv=rain.csv", { isTerminal: true });
  assertStringIncludes(err, "write -p Csv=@rain.csv");
  assertEquals((await desk.call("plan wet.json -p Csv=rain.csv")).err, "");
});

deskTest("--charset leaves the UTF-8 files of the same call as they are", async (desk) => {
  const names = ["Łódź", "Given", "Legacy", "Modern"];
  desk.write("echo.json", echo(names.map((name) => [name, TEXT])));
  desk.write("values.json", { Given: "Kraków" });
  desk.write("legacy.txt", new Uint8Array([0xa3, 0xf3, 0x64, 0x9f]));
  desk.write("modern.txt", "Gdańsk");
  const { out, err } = await desk.call(
    "run echo.json --params values.json -p Łódź=a -p Legacy=@legacy.txt -p Modern=@modern.txt " +
      "--charset windows-1250",
  );
  assertEquals(JSON.parse(out), { Łódź: "a", Given: "Kraków", Legacy: "Łódź", Modern: "Gdańsk" });
  assertEquals(err, "note: modern.txt is valid UTF-8, and is read as that\n");
});

deskTest("--charset holds for JSON that is not UTF-8, and for wide text", async (desk) => {
  desk.write("echo.json", echo([["A", TEXT]]));
  desk.write("values.json", Buffer.from('{"A": "\xa3\xf3d\x9f"}', "latin1"));
  desk.write("wide.txt", Buffer.from("Мир\n", "utf16le"));
  const legacy = await desk.json("run echo.json --params values.json --charset windows-1250");
  const wide = await desk.json("run echo.json -p A=@wide.txt --charset utf-16le");
  assertEquals([legacy, wide], [{ A: "Łódź" }, { A: "Мир\n" }]);
});

bothTest("a decimal comma is refused, with the way to write the number", async (desk) => {
  await desk.text("push wet.json");
  assertStringIncludes(
    await desk.refusal(2, "run wet -p Csv=@rain.csv -p MinRain=1,5"),
    '-p MinRain: Cannot read "1,5" as a number; write a point for decimals',
  );
});
