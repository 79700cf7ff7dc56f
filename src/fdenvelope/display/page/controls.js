// Wiring: each control makes a selection, and everything else shows the latest one.

const LISTED_ROWS = 200;
const element = (id) => document.getElementById(id);
const setText = (id, text) => (element(id).textContent = text);

function showBound(tests, { mask, origin }) {
  const { size, maxFalse, minTrue } = boundOf(tests, tests.limits, mask);
  const fdp = `${(Math.ceil((1000 * maxFalse) / (size || 1)) / 10).toFixed(1)}%`;
  const share = `${count(minTrue)} of the ${count(size)}`;
  const simes = tests.simesLimits && boundOf(tests, tests.simesLimits, mask).minTrue;
  setText("claim", size ? `At least ${share} selected are real.` : "Nothing is selected.");
  setText("detail", !size ? `${origin} holds no test.` :
    `${origin}: at most ${count(maxFalse)} false, an FDP of at most ${fdp}.` +
    (tests.simesLimits ? ` Under positive dependence (Simes): at least ${count(simes)} real.` : ""));
  setText("result", size ? `At least ${share} selected tests are true discoveries (FDP at most ${fdp}).` : "");
}

function showTable(tests, { mask }) {
  const query = element("search").value.trim().toLowerCase();
  const body = element("rows");
  body.replaceChildren();
  let matches = 0;
  for (let i = 0; i < tests.size; i++) {
    if (!mask[i] || (query && !tests.names[i].toLowerCase().includes(query))) continue;
    if (++matches > LISTED_ROWS) continue;
    const [name, row, rank, pvalue, effect] = cellsOf(tests, i);
    const line = body.insertRow();
    for (const cell of [name, row, rank, briefP(pvalue), brief(effect)]) line.insertCell().textContent = cell;
  }
  setText("listed", `Showing ${count(Math.min(matches, LISTED_ROWS))} of ${count(matches)}` +
    `${query ? " matches" : ""}. The bound and the download cover the whole selection.`);
}

function download(text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  link.download = "selection.csv";
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function showFixedParts(tests) {
  const { predicted, uniform, knownNulls } = tests.histogram;
  drawHistogram(tests.histogram);
  setText("discreteness", knownNulls ?
    `If every test were null, about ${count(Math.round(predicted[0]))} would have p \u2264 0.05. ` +
    `A method that takes p-values as uniform must allow for ${count(Math.round(uniform))}.` :
    "These p-values are taken as uniform under the null. Counts, if you have them, certify more.");
  setText("effect-heading", tests.hasEffect ? tests.effectLabel : "");
  element("min-effect").disabled = element("direction").disabled = !tests.hasEffect;
  const undrawn = tests.effects.subarray(0, tests.ranked).filter((x) => !Number.isFinite(x)).length;
  if (undrawn) setText("undrawn", `${count(undrawn)} have no finite effect, and cannot be drawn around.`);
}

function byThresholds(tests) {
  const number = (id, otherwise) => (element(id).value === "" ? otherwise : Number(element(id).value));
  const [maxP, minEffect, sign] = [number("max-p", 1), number("min-effect", 0), number("direction")];
  const mask = selectWhere(tests, (i) =>
    tests.thresholds[tests.steps[i]] <= maxP &&
    (minEffect <= 0 || Math.abs(tests.effects[i]) >= minEffect) &&
    (!sign || Math.sign(tests.effects[i]) === sign));
  return { mask, origin: "The set within your thresholds" };
}

function byDrawing(tests, { range, lassoPoints }) {
  const outline = lassoPoints ?? {
    x: [0, 1, 1, 0].map((end) => range.x[end]),
    y: [0, 0, 1, 1].map((end) => range.y[end]),
  };
  return { mask: selectInside(tests, outline.x, outline.y), origin: "The set that you drew", outline };
}

function byNames(tests) {
  const { mask, unknown } = selectNamed(tests, element("names").value);
  setText("unknown", !unknown.length ? "" : `${count(unknown.length)} not in the table, and left out: ` +
    unknown.slice(0, 10).join(", ") + (unknown.length > 10 ? ", \u2026" : ""));
  return { mask, origin: "Your list of names" };
}

async function start() {
  const tests = await loadTests();
  const paths = [tests.limits, tests.simesLimits].filter(Boolean).map((one) => maxFalsePath(tests, one));
  let selection, view = wholeView(tests), dragmode = "select", pending = 0;

  const redraw = () => drawVolcano(tests, selection, view, dragmode);
  // The bound changes at once. The slower drawing waits for a pause.
  const choose = (chosen) => {
    showBound(tests, (selection = chosen));
    clearTimeout(pending);
    pending = setTimeout(() => (showTable(tests, selection), redraw()), 60);
  };
  const chooseTop = () => {
    const percent = Number(element("fdp").value), top = largestTop(paths[0], percent / 100);
    setText("fdp-shown", `${percent}%`);
    choose({ mask: selectWhere(tests, (i) => i < top), origin: `The largest top set with FDP \u2264 ${percent}%` });
    drawCurve(tests, paths, top, percent / 100);
  };

  showFixedParts(tests);
  chooseTop();
  const volcano = await redraw();
  const drawn = (event) => event?.range || event?.lassoPoints;
  volcano.on("plotly_selecting", (event) => drawn(event) && showBound(tests, byDrawing(tests, event)));
  volcano.on("plotly_selected", (event) => choose(drawn(event) ? byDrawing(tests, event) : selection));
  volcano.on("plotly_relayout", (event) => {
    if (!Object.keys(event).some((key) => key.includes("axis.range"))) return;
    view = { x: [...volcano.layout.xaxis.range], y: [...volcano.layout.yaxis.range] };
    redraw();
  });
  const tools = document.querySelectorAll("[data-mode]");
  for (const tool of tools) {
    tool.onclick = () => {
      for (const other of tools) other.setAttribute("aria-pressed", other === tool);
      dragmode = tool.dataset.mode;
      redraw();
    };
  }
  element("reset").onclick = () => ((view = wholeView(tests)), redraw());
  element("fdp").oninput = element("fdp").onpointerdown = chooseTop;
  element("thresholds").oninput = () => choose(byThresholds(tests));
  element("names").oninput = () => choose(byNames(tests));
  element("search").oninput = () => showTable(tests, selection);
  element("download").onclick = () => download(csvOf(tests, selection.mask));
  document.body.dataset.ready = "true";
}

start().catch((error) => {
  setText("claim", "This page could not load. It needs a browser from 2023 or later, and the whole file.");
  throw error;
});
