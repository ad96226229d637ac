/**
 * The public API as lines: exported signatures, routes and flags. A pinned
 * TypeScript prints the signatures, so a new Deno does not change them.
 */
import ts from "typescript";
import project from "../../../deno.json" with { type: "json" };

const ROOT = new URL("../../../", import.meta.url);

export const SNAPSHOT = new URL("tests/fixtures/released/api.txt", ROOT);

function parse(url: URL): ts.SourceFile {
  return ts.createSourceFile(url.href, Deno.readTextFileSync(url), ts.ScriptTarget.Latest, true);
}

function has(node: ts.Node, kind: ts.SyntaxKind): boolean {
  return ts.canHaveModifiers(node) && (ts.getModifiers(node) ?? []).some((m) => m.kind === kind);
}

function isPromised(node: ts.NamedDeclaration): boolean {
  return !(node.name && ts.isPrivateIdentifier(node.name)) &&
    !ts.isClassStaticBlockDeclaration(node) && !has(node, ts.SyntaxKind.PrivateKeyword) &&
    !ts.getJSDocTags(node).some(({ tagName }) => tagName.text === "internal");
}

const printer = ts.createPrinter({ removeComments: true });

function print(node: ts.Node): string {
  return printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(
    /\s+/g,
    " ",
  );
}

function typeParameters({ typeParameters }: ts.DeclarationWithTypeParameterChildren): string {
  return typeParameters ? `<${typeParameters.map(print).join(", ")}>` : "";
}

/** A caller sees neither a parameter's name nor its default. */
function signature(node: ts.SignatureDeclaration): string {
  const parameters = node.parameters.map(({ dotDotDotToken, questionToken, initializer, type }) =>
    `${dotDotDotToken ? "..." : ""}${type ? print(type) : "_"}${
      questionToken || initializer ? "?" : ""
    }`
  );
  return `${typeParameters(node)}(${parameters.join(", ")})${
    node.type ? `: ${print(node.type)}` : ""
  }`;
}

function memberLine(member: ts.ClassElement | ts.TypeElement): string {
  const name = (member.name?.getText() ?? "new") +
    (Reflect.get(member, "questionToken") ? "?" : "");
  const { type } = member as ts.PropertySignature;
  return ts.isFunctionLike(member) && !ts.isGetAccessor(member)
    ? name + signature(member)
    : `${name}${type ? `: ${print(type)}` : ""}`;
}

/** Each member of an object type has a line of its own, so that adding one changes no other. */
function memberLines(
  owner: string,
  members: readonly (ts.ClassElement | ts.TypeElement)[],
): string[] {
  return members.filter(isPromised).flatMap((member) => {
    const { type } = member as ts.PropertySignature;
    return ts.isPropertySignature(member) && type && ts.isTypeLiteralNode(type)
      ? memberLines(
        `${owner}.${member.name.getText()}${member.questionToken ? "?" : ""}`,
        type.members,
      )
      : `${owner}.${memberLine(member)}`;
  });
}

function declarations(statement: ts.Statement): [name: string, lines: string[]][] {
  if (ts.isVariableStatement(statement)) {
    return statement.declarationList.declarations
      .map((
        { name, type },
      ) => [name.getText(), [`const ${name.getText()}: ${type && print(type)}`]]);
  }
  const name = (statement as ts.DeclarationStatement).name?.getText() ?? "";
  if (ts.isFunctionDeclaration(statement)) {
    return [[name, [`function ${name}${signature(statement)}`]]];
  }
  if (ts.isTypeAliasDeclaration(statement)) {
    const head = `type ${name}${typeParameters(statement)}`;
    const choices = ts.isUnionTypeNode(statement.type) ? statement.type.types : undefined;
    return [[
      name,
      choices?.map((one) => `${head} | ${print(one)}`) ?? [`${head} = ${print(statement.type)}`],
    ]];
  }
  if (!ts.isClassDeclaration(statement) && !ts.isInterfaceDeclaration(statement)) return [];
  const head = [
    ts.isClassDeclaration(statement) ? "class" : "interface",
    name + typeParameters(statement),
    ...statement.heritageClauses?.map((clause) => print(clause).trim()) ?? [],
  ];
  return [[name, [head.join(" "), ...memberLines(name, statement.members)]]];
}

/** The lines of each name that a module exports. */
function exportsOf(url: URL): Map<string, string[]> {
  const { statements } = parse(url);
  const found = new Map<string, string[]>();
  const sourceOf = (specifier: ts.Expression): Map<string, string[]> =>
    exportsOf(new URL((specifier as ts.StringLiteral).text, url));
  const importOf = (name: string): ts.Expression =>
    statements.filter(ts.isImportDeclaration).find(({ importClause }) =>
      (importClause?.namedBindings as ts.NamedImports)?.elements?.some((e) => e.name.text === name)
    )!.moduleSpecifier;
  for (const statement of statements) {
    if (!ts.isExportDeclaration(statement)) {
      if (!has(statement, ts.SyntaxKind.ExportKeyword)) continue;
      for (const [name, lines] of declarations(statement)) {
        found.set(name, [...found.get(name) ?? [], ...lines]);
      }
    } else if (statement.exportClause === undefined) {
      for (const entry of sourceOf(statement.moduleSpecifier!)) found.set(...entry);
    } else {
      for (const { name: { text } } of (statement.exportClause as ts.NamedExports).elements) {
        found.set(text, sourceOf(statement.moduleSpecifier ?? importOf(text)).get(text)!);
      }
    }
  }
  return found;
}

function exportLines(): string[] {
  const core = exportsOf(new URL(project.exports["./graph"], ROOT));
  return Object.entries(project.exports).flatMap(([entry, path]) =>
    [...exportsOf(new URL(path, ROOT))].flatMap(([name, lines]) =>
      (entry === "." && core.has(name) ? [`${name}, as ./graph has it`] : lines)
        .map((line) => `${entry}  ${line}`)
    )
  );
}

async function deno(...args: string[]): Promise<string> {
  const { success, stdout } = await new Deno.Command(Deno.execPath(), {
    args,
    cwd: ROOT,
    stderr: "inherit",
  }).output();
  if (!success) throw new Error(`deno ${args.join(" ")} failed`);
  return new TextDecoder().decode(stdout);
}

async function routeLines(): Promise<string[]> {
  const { paths } = JSON.parse(
    await deno(
      "eval",
      'import { openApiDocument } from "./functions/routes/mod.ts";' +
        "console.log(JSON.stringify(openApiDocument()))",
    ),
  );
  return Object.entries<object>(paths).flatMap(([path, operations]) =>
    Object.entries(operations).flatMap(([method, { parameters = [] }]) => {
      const route = `route  ${method.toUpperCase()} ${path}`;
      const named = parameters.filter((one: { in: string }) => one.in !== "path");
      return [route, ...named.map((one: { name: string }) => `${route} ${one.name}`)];
    })
  );
}

async function flagLines(): Promise<string[]> {
  const help = (...command: string[]) => deno("run", "-A", "cli/main.ts", ...command, "--help");
  const listed = (await help()).split("Commands:")[1].split("\n\n")[0];
  const lines: string[] = [];
  for (const [, command] of listed.matchAll(/^ {2}(?!help\b)(\w+)/gm)) {
    for (const [, flag] of (await help(command)).matchAll(/^ {2,6}((?:-\w, )?--[\w-]+)/gm)) {
      lines.push(`command  ${command} ${flag}`);
    }
  }
  return lines;
}

export async function currentLines(): Promise<string[]> {
  return [...new Set([...exportLines(), ...await routeLines(), ...await flagLines()])];
}

export function releasedLines(): string[] {
  return Deno.readTextFileSync(SNAPSHOT).split(/\r?\n/).filter(Boolean);
}
