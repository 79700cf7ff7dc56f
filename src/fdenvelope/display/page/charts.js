// The three charts. Thinning happens here, for drawing only.

const BLUE = "#0072B2", ORANGE = "#D55E00", GREEN = "#009E73", GREY = "#9AA1AB";
const CONFIG = { displayModeBar: false, responsive: true, showTips: false, doubleClick: false };
const CELLS_ACROSS = 110, CELLS_UP = 70, CURVE_POINTS = 600;

const count = (number) => number.toLocaleString("en-US");
const brief = (number) => (number === null ? "" : String(Number(number.toPrecision(3))));
const briefP = (p) => (p && p < 1e-3 ? p.toExponential(2) : brief(p));

// Plotly reads some HTML in its labels.
const literal = (text) => text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);

function layoutOf(settings) {
  return {
    margin: { l: 58, r: 10, t: 30, b: 44 },
    font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    dragmode: false,
    ...settings,
  };
}

function axis(text, settings) {
  return { title: { text, standoff: 8 }, gridcolor: "#EDEFF2", zeroline: false, ...settings };
}

function drawCurve(tests, paths, top, fdp) {
  const shown = Math.min(tests.ranked, Math.max(tests.curveSize, Math.ceil(1.2 * top)));
  const points = Math.min(shown, CURVE_POINTS);
  const spread = Array.from({ length: points }, (_, n) => Math.ceil(((n + 1) * shown) / points));
  const x = [...new Set([1, top || 1, ...spread])].sort((a, b) => a - b);
  const traces = paths.flatMap((path, n) => {
    const line = n ? { color: GREEN, dash: "dash" } : { color: BLUE };
    const common = { x, line, mode: points > 1 ? "lines" : "markers", name: n ? "simes" : tests.method };
    const shares = x.map((k) => Math.ceil((1000 * path[k]) / k) / 10);
    return [
      { ...common, y: x.map((k) => k - path[k]), hovertemplate: "%{y:,} of the top %{x:,}" },
      { ...common, y: shares, hovertemplate: "%{y}% of the top %{x:,}", yaxis: "y2", showlegend: false },
    ];
  });
  const marker = { type: "line", line: { color: ORANGE, width: 1.5, dash: "dot" } };
  Plotly.react("curve", traces, layoutOf({
    xaxis: axis("Tests taken, from the smallest p-value", { anchor: "y2", range: [0, shown] }),
    yaxis: axis("Real, at least", { domain: [0.48, 1], rangemode: "nonnegative" }),
    yaxis2: axis("FDP, at most", { domain: [0, 0.42], rangemode: "tozero", ticksuffix: "%" }),
    shapes: [
      { ...marker, x0: top, x1: top, yref: "paper", y0: 0, y1: 1 },
      { ...marker, xref: "paper", x0: 0, x1: 1, yref: "y2", y0: 100 * fdp, y1: 100 * fdp },
    ],
  }), CONFIG);
}

function wholeView(tests) {
  let low = Infinity, high = -Infinity;
  for (const effect of tests.effects.subarray(0, tests.ranked)) {
    if (Number.isFinite(effect)) [low, high] = [Math.min(low, effect), Math.max(high, effect)];
  }
  if (low > high) low = high = 0;
  const margin = 0.06 * (high - low) || 1, top = Math.max(tests.heights[0], 1);
  return { x: [low - margin, high + margin], y: [-0.04 * top, 1.06 * top] };
}

// One point for each cell of a grid over the view: the cell's smallest p-value.
function thinned(tests, mask, selected, view) {
  const cells = new Map();
  const scale = tests.ranked > 3000 ? 1 : 100;
  const [across, up] = [CELLS_ACROSS * scale, CELLS_UP * scale];
  for (let i = 0; i < tests.ranked; i++) {
    if (mask[i] !== selected) continue;
    const x = (tests.effects[i] - view.x[0]) / (view.x[1] - view.x[0]);
    const y = (tests.heights[tests.steps[i]] - view.y[0]) / (view.y[1] - view.y[0]);
    if (!(x >= 0 && x < 1 && y >= 0 && y < 1)) continue;
    const key = Math.floor(y * up) * across + Math.floor(x * across);
    const cell = cells.get(key);
    if (cell) cell.others++;
    else cells.set(key, { first: i, others: 0 });
  }
  return [...cells.values()];
}

function drawVolcano(tests, selection, view, dragmode) {
  const traces = [0, 1].map((selected) => {
    const cells = thinned(tests, selection.mask, selected, view);
    return {
      name: selected ? "Selected" : "Not selected",
      mode: "markers",
      marker: { color: selected ? ORANGE : GREY, size: 6, symbol: selected ? "diamond" : "circle" },
      unselected: { marker: { opacity: 0.6 } },
      x: cells.map(({ first }) => tests.effects[first]),
      y: cells.map(({ first }) => tests.heights[tests.steps[first]]),
      hoverinfo: "text",
      text: cells.map(({ first, others }) =>
        `${literal(tests.names[first])}<br>p = ${briefP(tests.thresholds[tests.steps[first]])}` +
        (others ? `<br>and ${count(others)} more here` : "")),
    };
  });
  const path = selection.outline?.x.map((x, n) => `${x},${selection.outline.y[n]}`).join("L");
  return Plotly.react("volcano", traces, layoutOf({
    dragmode,
    showlegend: true,
    hovermode: "closest",
    xaxis: axis(literal(tests.effectLabel), { range: [...view.x] }),
    yaxis: axis("\u2212log\u2081\u2080 p", { range: [...view.y] }),
    selections: [],
    shapes: path ? [{ type: "path", path: `M${path}Z`, line: { width: 1, dash: "dot" } }] : [],
  }), CONFIG);
}

function drawHistogram({ observed, predicted, uniform, knownNulls }) {
  const x = observed.map((_, bin) => (bin + 0.5) / observed.length);
  const hovertemplate = "%{y:,.0f}";
  const traces = [
    { type: "bar", name: "Seen", x, y: observed, marker: { color: "#B9D7EA" }, hovertemplate },
    { name: "Uniform nulls", x: [0, 1], y: [uniform, uniform], mode: "lines", hovertemplate,
      line: { color: "#444", dash: "dash", width: 1.5 } },
  ];
  if (knownNulls) {
    traces.push({ name: "Exact nulls", x, y: predicted, mode: "markers", marker: { color: ORANGE }, hovertemplate });
  }
  // A spike at p = 1 would flatten everything else.
  const logarithmic = Math.max(...observed, ...predicted) > 6 * uniform;
  Plotly.react("histogram", traces, layoutOf({
    bargap: 0.08,
    xaxis: axis("p-value", { range: [0, 1] }),
    yaxis: axis(logarithmic ? "Tests (log scale)" : "Tests", logarithmic ? { type: "log", dtick: 1 } : {}),
  }), CONFIG);
}
