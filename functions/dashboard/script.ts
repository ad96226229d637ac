/**
 * What runs in the browser. Every page works without it.
 *
 * It has no templates: it asks the server for a page, and swaps in the parts that differ, by
 * their ids. So the form keeps what was typed and chosen, and the keyboard keeps its place.
 * It is text, since a function's source would not survive every bundler.
 *
 * | Markup | Effect |
 * | --- | --- |
 * | `form[data-swap]` | is sent in the background; if refused, the parts that it lists are swapped |
 * | `[data-node]`, `.graph-node` | selects a node |
 * | `[data-events]` | refreshes a run's parts at each event of that stream |
 * | `#document` | gets line numbers, and is checked while it is edited |
 * | `[data-line]`, `[data-copy]` | moves the caret to a line; copies its value, or the text before it |
 * | `[role=spinbutton]` | steps with the arrow keys, within its range |
 * | `.field` | of its text, file and box, the last to be changed counts; `[data-remove]` drops the file |
 *
 * @module
 */

/** The text of the module that every page holds. */
export const SCRIPT: string = String.raw`
const $ = (selector, root = document) => root.querySelector(selector);
const $$ = (selector) => [...document.querySelectorAll(selector)];
const on = (type, act) => addEventListener(type, act);
const say = () => $("#said").textContent = $("#summary, #verdict .badge")?.textContent ?? "";
const toast = (error) => $("#toast").textContent = error.message;
const RUN_PARTS = "summary actions graph remarks inspector outputs timeline";
let stream, timer, path, edited, sending, turn = 0;

async function load(url, body) {
  const response = await fetch(url, body && { method: "POST", body }).catch(() => {
    throw Error("The server cannot be reached.");
  });
  if (response.status == 401) throw Error("You are signed out. Sign in from another tab, and try again.");
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if ($("#problem", page) || !$("#app", page)) {
    throw Error($("#problem", page)?.textContent ?? "The server answered " + response.status + ".");
  }
  $("#toast").textContent = "";
  return [page, response];
}

function swap(page, ids) {
  const { id, dataset } = document.activeElement;
  const { scrollLeft = 0, scrollTop = 0 } = $(".canvas") ?? {};
  for (const part of ids.split(" ")) {
    const old = document.getElementById(part), next = page.getElementById(part);
    if (old && next && !old.isEqualNode(next)) old.replaceWith(next);
  }
  $(".canvas")?.scrollTo(scrollLeft, scrollTop);
  if (document.activeElement != document.body) return;
  const again = dataset.key ? $$(".graph-node").find((node) => node.dataset.key == dataset.key) : document.getElementById(id);
  again?.focus({ preventScroll: true });
  if (again?.type == "text") again.select();
}

async function refresh(url, ids, body) {
  const mine = ++turn, [page] = await load(url, body);
  if (mine == turn) swap(page, ids);
  return mine == turn;
}

function showNode(node) {
  const canvas = $(".canvas");
  if (!node) return;
  const inner = node.getBoundingClientRect(), outer = canvas.getBoundingClientRect();
  if (inner.left < outer.left || inner.right > outer.right || inner.top < outer.top || inner.bottom > outer.bottom) {
    canvas.scrollBy(inner.x - outer.x - (outer.width - inner.width) / 2, inner.y - outer.y - outer.height / 2);
  }
}

function follow() {
  stream?.close();
  const url = $("[data-events]")?.dataset.events;
  if (!url) return;
  const source = stream = new EventSource(url);
  let stale, busy;
  async function update({ type }) {
    if (type == "done") source.close();
    stale = true;
    if (busy) return;
    for (busy = true; stale && source == stream && $("[data-events]");) {
      stale = false;
      const shown = await refresh(location.href, RUN_PARTS).catch(toast);
      stale ||= shown !== true || source.readyState == 2;
      await new Promise((done) => setTimeout(done, $("#toast").textContent ? 5000 : 400));
    }
    busy = false;
    if (!$("[data-events]")) say();
  }
  for (const type of ["status", "node", "done", "error"]) source.addEventListener(type, update);
}

function numberLines() {
  const area = $("#document");
  if (!area) return;
  $(".lines")?.remove();
  const texts = area.value.split("\n");
  if (texts.length > 3000) return;
  const lines = document.createElement("div");
  lines.className = "lines";
  lines.ariaHidden = true;
  for (const text of texts) lines.appendChild(document.createElement("div")).textContent = text + "\n";
  for (const { dataset } of $$("[data-line]")) lines.children[dataset.line - 1]?.classList.add("wrong");
  area.before(lines);
}

function settle(field, last) {
  const file = $("[type=file]", field), box = $(".choice input", field), number = $("[role=spinbutton]", field);
  if (last && file && last != file) file.value = "";
  if (last && file) $("select", field).value = "";
  if (last && box && last != box) box.checked = false;
  field.classList.toggle("filed", !!file?.value);
  if (number) number.ariaValueNow = number.value && isFinite(number.value) ? +number.value : null;
}

function step(input, by) {
  const text = input.value.trim() || input.placeholder, plain = /^-?\d{0,15}(?:\.(\d{0,15}))?$/.exec(text);
  if (!plain || isNaN(text)) return;
  const next = (+text + by).toFixed(plain[1]?.length);
  input.value = Math.min(input.ariaValueMax ?? Infinity, Math.max(input.ariaValueMin ?? -Infinity, next));
  settle(input.closest(".field"), input);
}

function start() {
  path = location.pathname;
  for (const form of $$("#form")) form.noValidate = true;
  for (const field of $$(".field")) settle(field);
  showNode($(".is-selected") ?? $(".graph-node[data-state=failed]") ?? $(".is-target"));
  numberLines();
  follow();
}

on("submit", async (event) => {
  const form = event.target, parts = form.dataset.swap;
  if (parts == null) return;
  event.preventDefault();
  if (sending) return;
  clearTimeout(timer);
  sending = form.ariaBusy = true;
  try {
    const body = new FormData(form, event.submitter);
    body.set("scripted", "yes");
    const [page, response] = await load(form.action, body);
    const files = $$("[type=file]");
    turn++;
    if (response.redirected) {
      edited = false;
      const stays = new URL(response.url).pathname == path;
      history[stays ? "replaceState" : "pushState"](0, "", response.url);
      document.title = page.title;
      swap(page, stays && $(".ran") ? RUN_PARTS : "app");
      if (document.activeElement == document.body) $("#main").focus({ preventScroll: true });
      if (form.id == "form") $(".summary").scrollIntoView({ block: "nearest" });
      else scrollTo(0, 0);
    } else {
      swap(page, parts);
      for (const { id, files: chosen } of files) document.getElementById(id).files = chosen;
      const fault = $("[aria-invalid]") ?? $("#conflict .notice, #form .notice, #verdict");
      fault?.focus();
      fault?.scrollIntoView({ block: "nearest" });
    }
    start();
    say();
  } catch (error) {
    toast(error);
  }
  sending = form.ariaBusy = null;
});

on("click", async (event) => {
  const target = event.target.closest(".graph-node, [data-node], [data-line], [data-copy], [data-remove], #toast");
  if (!target || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const { line, column, copy, remove, key } = target.dataset;
  if (target.id == "toast") target.textContent = "";
  else if (remove != null) {
    const field = target.closest(".field");
    settle(field, target);
    $("textarea, [type=file]", field).focus();
  } else if (copy != null) {
    const shown = target.previousSibling, text = copy || shown.textContent;
    if (!navigator.clipboard) shown.textContent = text;
    getSelection().selectAllChildren(shown);
    await navigator.clipboard?.writeText(text);
    target.textContent = navigator.clipboard ? "Copied" : "Selected";
  } else if (line) {
    const area = $("#document"), texts = area.value.split("\n");
    const at = texts.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0) +
      (column ? column - 1 : Math.max(0, (texts[line - 1] ?? "").search(/\S/)));
    area.setSelectionRange(at, at);
    area.focus();
    $(".lines")?.children[line - 1]?.scrollIntoView({ block: "center" });
  } else {
    const url = target.getAttribute("href").split("#")[0], before = $(".is-selected")?.dataset.key;
    history.replaceState(0, "", url);
    await refresh(url, "graph inspector").catch(toast);
    showNode($(".is-selected"));
    if (!key) ($("#inspector:not(:empty)") ?? $$(".graph-node").find((node) => node.dataset.key == before))?.focus({ preventScroll: true });
    $("#inspector header")?.scrollIntoView({ block: "nearest" });
  }
});

on("input", ({ target }) => {
  if (target.matches(".field :is(input, textarea)")) settle(target.closest(".field"), target);
  if (target.id != "document") return;
  edited = true;
  turn++;
  numberLines();
  clearTimeout(timer);
  timer = setTimeout(() => {
    const body = new FormData(target.form);
    body.set("check", "only");
    refresh(target.form.action, "verdict", body).then(numberLines).then(say, toast);
  }, 600);
});

on("keydown", (event) => {
  if (event.key == "Enter" && (event.ctrlKey || event.metaKey)) event.target.form?.requestSubmit();
  const by = { ArrowUp: 1, ArrowDown: -1 }[event.key];
  if (by && event.target.role == "spinbutton") {
    event.preventDefault();
    step(event.target, by);
  }
  if (event.key == "Escape") $("#close, .confirm[open] summary")?.click();
});
on("beforeunload", (event) => edited && event.preventDefault());
on("popstate", () => location.pathname != path && location.reload());
start();
`;
