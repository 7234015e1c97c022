// The controls and the results. Text is only ever added as text, never as markup.

import { draw } from "./charts.js";

const byId = (id) => document.getElementById(id);
let fields = [];     // each control, with its elements
let place = 0;       // the index of the scenario that the controls belong to
let edition = 0;     // counts edits, so that the answer to an older edit can be dropped
let asking = false;  // one request at a time, so that edits cannot queue up at the server
let timer, shown;

function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

async function call(path, values) {
  const headers = { "Content-Type": "application/json" };
  const post = values && { method: "POST", headers, body: JSON.stringify(values) };
  const response = await fetch(`/scenarios/${path}`, post).catch(() => {
    throw { error: "No answer. Start procuresim explore again, and reload this page." };
  });
  if (response.ok) return response;
  throw response.status === 422 ? await response.json() : {};
}

function field(control, id) {
  const problem = make("p", { className: "problem", id: `${id}-problem` });
  const hint = make("p", { className: "small", id: `${id}-hint` }, control.hint);
  const unit = make("span", { className: "unit" }, control.unit && ` (${control.unit})`);
  const label = make("label", { htmlFor: id }, control.label, unit);
  let input, body;
  if (control.options.length) {
    body = input = make("select", {}, ...control.options.map((text, index) => new Option(text, index)));
    input.oninput = () => edited(0);
  } else {
    const fine = 10 ** Math.floor(Math.log10((control.high - control.low) / 50));
    const step = control.whole ? 1 : fine.toPrecision(1);
    const slider = make("input", { type: "range", min: control.low, max: control.high, step });
    slider.ariaLabel = `${control.label}, slider`;
    slider.value = control.start;
    input = make("input", { type: "text", inputMode: "decimal", value: control.start });
    // While a slider moves, the results only grey out. They are worked out once it rests.
    slider.oninput = () => { input.value = slider.value; edited(600); };
    slider.onchange = () => edited(150);
    input.oninput = () => { slider.value = input.value; edited(350); };
    body = make("div", { className: "pair" }, slider, input);
  }
  Object.assign(input, { id, name: control.name });
  input.setAttribute("aria-describedby", `${hint.id} ${problem.id}`);
  const box = make("div", { className: "control" }, label, body, hint, problem);
  fields.push({ control, input, box, problem });
  return box;
}

async function open() {
  const wanted = Number(byId("scenario").value);
  fields = [];
  byId("controls").replaceChildren();
  outdate();
  try {
    const { scenarios, groups } = await (await call(wanted)).json();
    if (wanted !== Number(byId("scenario").value)) return;
    if (!byId("scenario").length) byId("scenario").append(...scenarios.map((name, index) => new Option(name, index)));
    [place, fields] = [wanted, []];
    byId("controls").replaceChildren(...groups.map(([title, controls], group) => make(
      "details", { open: group < 3 }, make("summary", {}, title),
      ...controls.map((control, index) => field(control, `control-${group}-${index}`)),
    )));
    edited(0);
  } catch (failure) {
    fail(failure);
  }
}

const values = () => Object.fromEntries(fields.map(({ input }) => [input.name, input.value]));

function say(text, failed = false) {
  Object.assign(byId("status"), { textContent: text, className: failed ? "failed" : "" });
}

function outdate() {
  edition += 1;
  clearTimeout(timer);
  byId("results").ariaBusy = byId("download").disabled = true;
  say("Working…");
}

function edited(wait) {
  outdate();
  const now = values();
  for (const { control, input, box, problem } of fields) {
    box.hidden = control.when && !control.when[1].includes(Number(now[control.when[0]]));
    box.classList.toggle("moved", !box.hidden && Number(input.value) !== control.start);
    [problem.textContent, input.ariaInvalid] = ["", false];
  }
  timer = setTimeout(ask, wait);
}

async function ask() {
  if (asking || !fields.length) return;
  const asked = edition;
  asking = true;
  try {
    const answer = await (await call(`${place}/answer`, values())).json();
    if (asked === edition) show(answer);
  } catch (failure) {
    if (asked === edition) fail(failure);
  }
  asking = false;
  if (asked !== edition) {
    clearTimeout(timer);
    ask();
  }
}

function fail({ error = "The simulation failed. The terminal says why.", control }) {
  say(error, true);
  byId("results").hidden = true;
  const blamed = fields.find((entry) => entry.control.name === control);
  if (blamed) [blamed.problem.textContent, blamed.input.ariaInvalid] = [error, true];
}

function table({ caption, header, rows, left }) {
  const row = (tag, cells) => make("tr", {}, ...cells.map(
    (text, index) => make(tag, { className: index < left ? "name" : "" }, text),
  ));
  const body = [make("caption", {}, caption), row("th", header), ...rows.map((cells) => row("td", cells))];
  return make("div", {}, make("table", {}, ...body));
}

function figure({ title, unit, lines }) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  Object.assign(svg, { role: "img", ariaLabel: `${title} by cycle` });
  const keys = lines.map(({ label }, index) => make("span", { className: `key series${index}` }, label));
  return make("figure", {}, make("figcaption", {}, make("b", {}, title), ` (${unit}) `, ...keys), svg);
}

function show(answer) {
  shown = answer;
  byId("headlines").replaceChildren(...answer.headlines.map(({ name, title, rows }) => make(
    "section", { id: name }, make("h2", {}, title), ...rows.map(([label, value, range]) => make(
      "p", {}, make("span", {}, label), make("b", {}, value), make("span", { className: "small" }, range),
    )),
  )));
  byId("notes").replaceChildren(...answer.notes.map((note) => make("li", {}, note)));
  byId("charts").replaceChildren(...answer.charts.map(figure));
  byId("tables").replaceChildren(...answer.tables.map(table));
  byId("method").textContent = answer.method;
  byId("results").hidden = byId("results").ariaBusy = byId("download").disabled = false;
  say(answer.verdict);
  drawCharts();
}

function drawCharts() {
  document.querySelectorAll("#charts svg").forEach(
    (svg, index) => svg.clientWidth && draw(svg, shown.charts[index], shown.cycles, shown.spans),
  );
}

async function download() {
  try {
    const response = await call(`${place}/file`, values());
    const name = response.headers.get("Content-Disposition").split("=")[1];
    make("a", { href: URL.createObjectURL(await response.blob()), download: name }).click();
  } catch (failure) {
    fail(failure);
  }
}

byId("scenario").onchange = byId("reset").onclick = open;
byId("download").onclick = download;
byId("form").onsubmit = (event) => event.preventDefault();
window.onresize = drawCharts;
open();
