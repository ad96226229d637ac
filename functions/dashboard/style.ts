/**
 * The one stylesheet. Type comes in 12, 13, 14, 16 and 24 px, and space in steps of 4 px.
 * Each colour is given for light and for dark, and a state has one colour everywhere.
 *
 * @module
 */

const BASE = `
:root {
  color-scheme: light dark;
  --page: light-dark(#f6f7f9, #0c0f16);
  --card: light-dark(#fff, #141924);
  --well: light-dark(#fafbfc, #10141d);
  --raised: light-dark(#fff, #1b2130);
  --line: light-dark(#e3e6ec, #252d3d);
  --edge: light-dark(#c5ccd8, #3b465c);
  --ink: light-dark(#111827, #e8ecf4);
  --muted: light-dark(#5a6577, #9aa7bd);
  --accent: light-dark(#4f46e5, #a5b4fc);
  --green: light-dark(#13753a, #4ade80);
  --blue: light-dark(#0561c9, #60b5ff);
  --amber: light-dark(#a34a06, #fbbf24);
  --red: light-dark(#c01c1c, #fb8a8a);
  --mono: ui-monospace, "SF Mono", Menlo, Consolas, "Liberation Mono", monospace;
  font: 14px/1.5 Inter, system-ui, sans-serif;
  color: var(--ink);
  background: var(--page);
  accent-color: var(--accent);
  scroll-padding: 16px 0 80px;
}
* { box-sizing: border-box; margin: 0; min-width: 0 }
body { overflow-wrap: anywhere }
h1 { font-size: 24px; line-height: 1.25; letter-spacing: -.02em }
h2, h3 { font-size: 14px }
h1, h2, h3, label { font-weight: 600 }
a { color: var(--accent); text-decoration: none }
a:hover, .notice a, .foot a { text-decoration: underline }
small, .hint, .foot { font-size: 12px; font-weight: 400; letter-spacing: 0; color: var(--muted) }
code, pre, .id, .diff, textarea, .lines { font: 13px/20px var(--mono) }
small .id, .hint code { font-size: 12px }
pre { padding: 12px 16px; max-height: 360px; overflow: auto; white-space: pre-wrap }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px }
.scroll, pre, .diff, summary, .list a { outline-offset: -2px !important }
[tabindex="-1"] { outline: 0 }
summary { cursor: pointer }
.executed { --tone: var(--green) }
.cached { --tone: var(--blue) }
.running { --tone: var(--amber) }
.failed { --tone: var(--red) }
.unneeded { --tone: var(--muted) }
.unseen, .skip:not(:focus) { position: absolute; top: 0; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%) }
@media (scripting: none) { .scripted { display: none } }
@media (scripting: enabled) { .unscripted, .field:not(.filed) .chosen { display: none } }
`;

const CONTROLS = `
button, .button, input, select, textarea, ::file-selector-button {
  min-height: 34px; padding: 6px 10px; border: 1px solid var(--edge); border-radius: 7px;
  color: inherit; background: var(--raised);
}
button, .button, input, select, ::file-selector-button { font: inherit; font-weight: 400; line-height: 20px }
button, .button, ::file-selector-button {
  display: inline-block; padding-inline: 14px; font-weight: 500; white-space: nowrap; cursor: pointer; flex: none;
  &:hover { text-decoration: none; border-color: var(--muted) }
}
.primary, .danger { color: #fff; background: #4f46e5; border-color: transparent; font-weight: 600 }
.primary:hover { background: #4338ca }
.danger { background: #c01c1c }
.plain { min-height: 0; padding: 2px 6px; border: 0; background: none; color: var(--accent) }
[aria-busy] button { opacity: .6; cursor: progress }
[type=checkbox] { min-height: 0; width: 16px; height: 16px; flex: none }
[type=file] { min-height: 0; padding: 0; border: 0; background: none; font-size: 12px; color: var(--muted) }
::file-selector-button { min-height: 0; margin-right: 8px; padding: 2px 10px; color: var(--ink) }
select {
  appearance: none; padding-right: 28px; text-overflow: ellipsis;
  background: var(--raised) url("data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 12 12'%3E%3Cpath d='M2 4l4 4 4-4' fill='none' stroke='%23808da3' stroke-width='1.6'/%3E%3C/svg%3E") right 10px center / 12px no-repeat;
}
textarea { resize: vertical; white-space: pre }
[aria-invalid] { border-color: var(--red); outline-color: var(--red) }
:is(input, select, textarea):not([type=checkbox], [type=file]):focus-visible { outline-offset: -1px }
.fields { display: grid; gap: 16px; padding: 16px }
.field { display: grid; gap: 4px; font-size: 13px }
.field > :is(input:not([type=file]), select) { font-size: 14px }
.checkbox-field { grid-template-columns: 1fr auto; align-items: center }
.checkbox-field div { grid-column: 1 / -1 }
.chosen { display: flex; gap: 4px; align-items: center; font-size: 12px }
.chosen select { flex: 1; min-height: 0; padding-block: 2px }
.field:is(.filed, :has(.choice :checked)) > :is(textarea, .held) { opacity: .45 }
.choice { display: flex; gap: 8px; font-weight: 400 }
.error { color: var(--red); font-size: 12px; font-weight: 500 }
.held { display: flex; flex-wrap: wrap; gap: 0 8px; justify-content: space-between; align-items: center; padding: 6px 10px; border: 1px dashed var(--edge); border-radius: 7px }
.filters { display: flex; flex-wrap: wrap; gap: 8px 12px }
.filters label { display: flex; gap: 8px; align-items: center; white-space: nowrap; font-size: 13px; font-weight: 400; color: var(--muted) }
.filters select { max-width: 200px; color: var(--ink) }
.confirm { position: relative }
.confirm form { position: absolute; z-index: 2; right: 0; top: 42px; display: grid; gap: 12px; width: 260px; padding: 16px; border: 1px solid var(--edge); border-radius: 10px; background: var(--raised); box-shadow: 0 8px 24px #0003 }
`;

const LAYOUT = `
.top, main { padding-inline: max(24px, 50% - 760px) }
.top { display: flex; gap: 0 28px; align-items: center; background: var(--card); border-bottom: 1px solid var(--line) }
.top nav { display: flex; gap: 20px; flex: 1 }
.top nav a { padding: 14px 0 12px; border-bottom: 2px solid transparent; margin-bottom: -1px; color: var(--muted); font-weight: 500; white-space: nowrap }
.top nav :is([aria-current], :hover) { color: var(--ink); text-decoration: none }
.top nav [aria-current] { border-color: var(--accent) }
a.brand { display: flex; gap: 8px; align-items: center; font-size: 16px; font-weight: 700; letter-spacing: -.02em; color: inherit; text-decoration: none }
.brand svg { width: 24px }
main { padding-block: 24px 48px }
main, .stack, .stage { display: flex; flex-direction: column; gap: 16px }
:is(.stack, .tiles, #timeline, #inspector, #toast):empty { display: none }
.row, .heading, .card > header, #inspector header, #summary, #actions { display: flex; flex-wrap: wrap; gap: 8px 12px; align-items: center }
.heading > div { flex: 1 1 320px }
.heading p { margin-top: 4px; color: var(--muted) }
h1 small { margin-left: 4px; font-size: 13px; white-space: nowrap }
.tabs { display: flex; padding: 3px; border-radius: 9px; background: var(--line) }
.tabs a { flex: 1 0 auto; padding: 4px 14px; border-radius: 6px; color: var(--muted); font-weight: 500; text-align: center; text-decoration: none }
.tabs a:hover { color: var(--ink) }
.tabs [aria-current] { color: var(--ink); background: light-dark(#fff, #3b465c); box-shadow: 0 1px 2px #0002 }
.card { flex: none; border: 1px solid var(--line); border-radius: 12px; background: var(--card) }
.card > header, #inspector header { min-height: 52px; padding: 8px 16px; border-bottom: 1px solid var(--line) }
.card > header > :first-child, #inspector h2 + :not(a), #inspector h2:has(+ a) { margin-right: auto }
header > a, header .row > a { font-size: 13px }
.card > summary { padding: 12px 16px; font-weight: 500 }
.foot { padding: 8px 16px; border-top: 1px solid var(--line) }
.more { padding: 8px; text-align: center }
.tiles { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(280px, 100%), 1fr)); gap: 16px }
.tiles:has(.stat) { grid-template-columns: repeat(auto-fit, minmax(220px, 1fr)) }
a.tile { display: grid; grid-template-rows: auto auto 1fr; gap: 4px; padding-bottom: 16px; overflow: hidden; color: inherit; text-decoration: none }
.tile:hover { border-color: var(--accent) }
.tile > * { padding-inline: 16px }
.tile img { width: 100%; height: 148px; margin-bottom: 8px; padding: 16px; border-bottom: 1px solid var(--line); background: var(--well) }
.tile h2, .empty h2 { font-size: 16px }
.tile p { color: var(--muted) }
.tile .hint { margin-top: 8px }
.figure { padding: 12px 16px; font-size: 24px; font-weight: 600; letter-spacing: -.02em }
.stat { padding: 16px }
.stat .figure { padding: 4px 0 }
progress { appearance: none; display: block; width: 100%; height: 6px; margin-top: 12px; border: 0; border-radius: 3px; overflow: hidden; background: var(--line) }
::-webkit-progress-bar { background: none }
::-webkit-progress-value { background: var(--accent) }
::-moz-progress-bar { background: var(--accent) }
.empty { display: grid; gap: 12px; justify-items: center; padding: 48px 16px; text-align: center }
main > .empty { border: 1px dashed var(--edge); border-radius: 12px }
.empty p { color: var(--muted) }
.empty pre, .facts pre { border: 1px solid var(--line); border-radius: 8px; background: var(--well); text-align: left }
.empty pre { max-width: 100%; white-space: pre }
.alone { display: grid; gap: 16px; width: min(100%, 380px); margin: 12vh auto }
.alone .button { justify-self: start }
.notice { padding: 10px 16px; border-radius: 10px; font-size: 13px; background: color-mix(in srgb, var(--tone, var(--accent)) 10%, var(--card)); white-space: pre-line }
.notice.failed { color: var(--red) }
.notice a { color: inherit; font-weight: 500 }
#toast { position: fixed; z-index: 3; inset: auto 16px 24px; width: fit-content; max-width: 600px; margin: auto; padding: 12px 16px; border-radius: 10px; color: var(--page); background: var(--ink); cursor: pointer }
.badge { display: inline-flex; gap: 4px; align-items: baseline; padding: 1px 8px 1px 6px; border-radius: 12px; font-size: 12px; font-weight: 600; white-space: nowrap; color: var(--tone); background: color-mix(in srgb, var(--tone) 10%, transparent) }
.badge svg { align-self: center; width: 1em; flex: none; fill: none; stroke: currentColor; stroke-width: 1.7; stroke-linecap: round; stroke-linejoin: round }
.facts { display: grid; grid-template-columns: max-content 1fr; gap: 8px 24px; align-content: start; align-items: baseline; padding: 16px; font-size: 13px }
dt { color: var(--muted) }
.facts pre { padding: 6px 10px }
.scroll {
  overflow: auto;
  background: linear-gradient(to left, var(--card) 50%, transparent) right / 48px 100% no-repeat local,
    linear-gradient(to left, var(--edge), transparent) right / 16px 100% no-repeat;
}
.card > .scroll { border-radius: 12px }
table { width: 100%; border-spacing: 0; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: 7px 8px; text-align: left; white-space: nowrap }
th { font-size: 12px; font-weight: 500; color: var(--muted) }
td { border-top: 1px solid var(--line) }
tr > :first-child { padding-left: 16px }
tr > :last-child { padding-right: 16px }
.number { text-align: right }
td.wrap { white-space: normal; overflow-wrap: normal }
td.name { max-width: 280px; overflow: hidden; text-overflow: ellipsis }
.grid .scroll { max-height: 360px }
.grid th { position: sticky; top: 0; background: var(--card) }
.list { overflow: hidden }
.list > a { display: flex; justify-content: space-between; align-items: center; padding: 12px 16px; color: inherit; font-weight: 500; text-decoration: none }
.list > a + a { border-top: 1px solid var(--line) }
.list > [aria-current] { color: var(--accent); box-shadow: inset 3px 0 var(--accent); background: var(--well) }
`;

const WORKBENCH = `
.bench, .editing { display: grid; grid-template-columns: 296px 1fr; gap: 16px; align-items: start }
.stage:only-child { grid-column: 1 / -1 }
#form footer { position: sticky; bottom: 0; display: flex; gap: 8px; padding: 12px 16px; border-top: 1px solid var(--line); border-radius: 0 0 12px 12px; background: var(--card) }
#form footer button { flex: 1 0 auto }
#form footer select { font-size: 13px }
#summary { flex: 1 1 280px; gap: 4px 8px }
#actions .plain { padding-right: 0 }
#summary h2 { margin-right: 8px }
#summary h2 .badge { padding: 0; font-size: 16px; background: none }
#summary h2 small { margin-left: 2px; font-size: 13px }
.stage > .card { overflow: clip }
.canvas { max-height: 70vh; overflow: auto; background: radial-gradient(var(--line) 1px, transparent 0) 0 0 / 16px 16px var(--well) }
.canvas > div { display: grid; grid-template-columns: minmax(min-content, 1fr); place-content: center start; justify-items: center; min-height: 200px }
.canvas svg { min-width: auto }
.graph { max-width: 100%; height: auto }
.graph-canvas { fill: none }
.graph-surface { fill: var(--raised) }
.graph-ink { fill: var(--ink) }
.graph-muted { fill: var(--muted) }
.graph-target text { fill: var(--card) }
.graph-outline { stroke: var(--edge) }
.graph-selection { stroke: var(--ink) }
.graph-edge { color: light-dark(#98a3b5, #586680) }
a.graph-node { color: var(--accent); text-decoration: none }
.graph-node[data-kind=parameter] { color: light-dark(#0f766e, #5eead4) }
.graph-node:is([data-kind=each], [data-kind=collect]) { color: light-dark(#9333ea, #d8b4fe) }
.ran .graph-node { color: var(--muted) }
.ran [data-state=executed] { color: var(--green) }
.ran [data-state=cached] { color: var(--blue) }
.ran [data-state=running] { color: var(--amber) }
.ran [data-state=failed] { color: var(--red) }
[data-state]:not([data-state=unneeded]) .graph-card + rect { opacity: .12 }
.graph-node:hover .graph-card { stroke: currentColor; stroke-width: 2 }
#remarks .notice { border-bottom: 1px solid var(--line); border-radius: 0 }
#inspector { display: grid; grid-template-columns: 2fr 3fr; border-top: 1px solid var(--line) }
#inspector header { grid-column: 1 / -1; scroll-margin-bottom: 200px }
.values { border-left: 1px solid var(--line) }
.values h3 { padding: 16px 16px 8px; font-size: 13px }
.values > pre + pre { border-top: 1px solid var(--line) }
.results { display: flex; flex-wrap: wrap; gap: 16px; align-items: start }
#outputs { flex: 1 1 auto; min-width: min(320px, 100%) }
#outputs details { contain: inline-size }
#timeline { flex: 2 1 640px }
td.reason { min-width: 120px; overflow-wrap: normal; white-space: normal; color: var(--muted) }
.bar { width: 22%; min-width: 110px }
.bar svg { display: block; width: 100%; height: 8px; border-radius: 2px; fill: var(--tone); background: var(--page) }
@media (prefers-reduced-motion: no-preference) {
  .badge.running svg { animation: turn 1s linear infinite }
  @keyframes turn { to { rotate: 1turn } }
}
`;

const EDITOR = `
.editing { grid-template-columns: 1fr min(360px, 36%) }
.side { position: sticky; top: 16px; max-height: calc(100vh - 32px); overflow: auto }
.editor { position: relative; overflow: hidden }
.editor:focus-within { border-color: var(--accent) }
#document { display: block; width: 100%; padding: 12px 16px; border: 0; outline: 0; background: none }
#document, .lines div { white-space: pre-wrap; overflow-wrap: anywhere; tab-size: 2 }
.lines { min-height: 320px; padding: 12px 0; counter-reset: line; color: transparent }
.lines div { position: relative; padding: 0 16px 0 56px; counter-increment: line }
.lines div::before { content: counter(line); position: absolute; left: 0; width: 40px; text-align: right; color: var(--muted); font-size: 12px }
.lines + #document { position: absolute; inset: 0; height: 100%; padding-left: 56px; overflow: hidden; resize: none }
.wrong { box-shadow: inset 3px 0 var(--red) }
.wrong, del { background: color-mix(in srgb, var(--red) 12%, transparent) }
.mistake { margin-top: 12px; padding-left: 12px; border-left: 2px solid var(--red); font-size: 13px }
.doubt { border-color: var(--amber) }
.mistake a { font-weight: 600 }
.diff { padding: 8px 0 }
.diff > * { display: block; position: relative; padding: 0 16px 0 36px; white-space: pre-wrap; text-decoration: none }
.diff small { margin: 4px 0; padding-block: 4px; background: var(--page) }
ins { background: color-mix(in srgb, var(--green) 12%, transparent) }
:is(ins, del)::before { content: "+"; position: absolute; left: 16px; color: var(--green) }
del::before { content: "−"; color: var(--red) }
`;

const NARROW = `
@media (max-width: 860px) {
  .top, main { padding-inline: 16px }
  .top { flex-wrap: wrap; justify-content: space-between; padding-top: 12px }
  .top nav { order: 1; flex-basis: 100% }
  .tabs { flex: 1 0 100% }
  .heading { gap: 12px }
  .bench, .editing { display: flex; flex-direction: column; align-items: stretch }
  .stage, .results { display: contents }
  #outputs, #timeline { flex: none }
  .ran #form, .stage > .card + .card { order: 1 }
  #timeline { order: 2 }
  #inspector { grid-template-columns: 1fr }
  #actions { flex: 1 0 100%; justify-content: space-between }
  .values { border: 0 }
  .side { top: auto; bottom: 0; max-height: 36vh; padding-block: 8px; background: var(--page) }
  :root:has(.side) { scroll-padding-bottom: 38vh }
  .confirm form { position: fixed; inset: auto 16px 16px; width: auto }
  .filters label { flex: 1 1 40% }
  .filters select { flex: 1; max-width: none }
  td.name { max-width: 148px }
  th, td { padding-inline: 6px }
  .facts { grid-template-columns: 1fr; gap: 0 }
  dd + dt { margin-top: 8px }
  .wide, .bar { display: none }
  .field > :is(input:not([type=file]), select) { font-size: 16px }
}
`;

/** The text of the stylesheet that every page holds. */
export const STYLE: string = BASE + CONTROLS + LAYOUT + WORKBENCH + EDITOR + NARROW;
