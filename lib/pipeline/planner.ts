/**
 * Turns a request (targets and parameters) into a checked program with valid
 * values, and remembers the programs so that a repeated request plans nothing.
 *
 * @module
 */
import {
  checkRunOptions,
  compile,
  execute,
  type Hooks,
  listHooks,
  outputsOf,
  type Program,
  type ProgramSettings,
  Report,
  type RunOptions,
  type RunResult,
  type RunSettings,
} from "../engine/mod.ts";
import { checkShape } from "../graph/check.ts";
import { buildGraph } from "../graph/graph.ts";
import type { AnyKey } from "../graph/key.ts";
import { bindParameters, indexParams, type ParameterRules } from "../graph/parameters.ts";
import type { RuleSource } from "../graph/rule_book.ts";
import { isAlike } from "../graph/schema.ts";

const REMEMBERED_PROGRAMS = 16;

/** What a pipeline gives each of its runs. */
export interface PlannerSettings extends ProgramSettings, ParameterRules {
  readonly hooks: readonly Hooks[];
}

/** A request that has passed every check. */
export interface Prepared {
  readonly program: Program;
  /** The values of its parameters. */
  readonly parameters: readonly unknown[];
  readonly settings: RunSettings;
}

/** Plans and runs requests against rules that do not change. */
export class Planner {
  readonly settings: PlannerSettings;
  readonly #source: RuleSource;
  readonly #programs = new Map<string, Program>();

  /** `known` is an existing program of these rules, to start the memo with. */
  constructor(source: RuleSource, settings: PlannerSettings, known?: Program) {
    this.settings = settings;
    this.#source = source;
    if (known) this.#programs.set(programId(known.graph.targets.map(({ key }) => key), []), known);
  }

  /** The program of some targets, with the keys in `cut` as parameters. */
  program(targets: readonly AnyKey[], cut: readonly string[] = []): Program {
    const id = programId(targets, cut);
    let program = this.#programs.get(id);
    if (program === undefined || targets.some((key, place) => addsSchema(key, program!, place))) {
      const graph = buildGraph(this.#source, targets, new Set(cut));
      checkShape(graph);
      program = compile(graph, this.settings);
      const [oldest] = this.#programs.keys();
      if (this.#programs.size >= REMEMBERED_PROGRAMS) this.#programs.delete(oldest);
      this.#programs.set(id, program);
    }
    return program;
  }

  /** Checks everything about a request, and runs nothing. */
  async prepare(targets: readonly AnyKey[], options: RunOptions): Promise<Prepared> {
    checkRunOptions(options);
    const hooks = [...this.settings.hooks, ...listHooks(options.hooks)];
    const given = indexParams(options.params);
    const cut = [...given.values()].filter(({ key }) => this.#isComputed(key));
    const program = this.program(targets, cut.map(({ key }) => key.name).sort());
    const parameters = await bindParameters(program.graph, given, this.settings);
    return { program, parameters, settings: { ...options, hooks } };
  }

  /** The values of some targets, in order. With no report to hold them, warnings are logged. */
  async compute(targets: readonly AnyKey[], options: RunOptions): Promise<unknown[]> {
    const { program, parameters, settings } = await this.prepare(targets, options);
    if (!settings.cache && settings.hooks.length === 0) {
      return execute(program, parameters, settings);
    }
    const report = new Report();
    try {
      return await execute(program, parameters, { ...settings, report });
    } finally {
      if (!settings.hooks.some((hooks) => hooks.warning)) {
        for (const { detail } of report.warnings) console.warn(`Edgeline: ${detail}`);
      }
    }
  }

  /** The values of some targets, and what was done to get them. */
  async run(targets: readonly AnyKey[], options: RunOptions): Promise<RunResult> {
    const { program, parameters, settings } = await this.prepare(targets, options);
    const report = new Report();
    const values = await execute(program, parameters, { ...settings, report });
    return { outputs: outputsOf(program.graph, values), ...report.summary() };
  }

  #isComputed(key: AnyKey): boolean {
    try {
      return (this.#source.resolve(key)?.kind ?? "parameter") !== "parameter";
    } catch {
      // Two patterns tie for the key. A value settles that, as it would any rule.
      return true;
    }
  }
}

/** A target that no rule mentions brings its own schema, which may not be the remembered one. */
function addsSchema(target: AnyKey, { graph }: Program, place: number): boolean {
  const known = graph.targets[place].key.schema;
  if (target.schema === undefined || target.schema === known) return false;
  return known === undefined || !isAlike(known, target.schema);
}

/** Unambiguous, since no name holds a control character. */
function programId(targets: readonly AnyKey[], cut: readonly string[]): string {
  return `${targets.map(({ name }) => name).join("\n")}\0${cut.join("\n")}`;
}
