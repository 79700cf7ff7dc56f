// The tests, by increasing p-value, and selections of them. A selection is a mask in that order.
// The only statistics here is the interpolation of limits that Python computed.

async function loadTests() {
  const text = atob(document.getElementById("data").textContent);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const buffer = await new Response(stream).arrayBuffer();
  let offset = new Uint8Array(buffer).indexOf(10) + 1;
  const tests = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 0, offset)));
  for (const [name, length] of Object.entries(tests.lengths)) {
    tests[name] = new Float64Array(buffer.slice(offset, (offset += 8 * length)));
  }
  tests.size = tests.names.length;
  tests.ranked = tests.ranks[tests.ranks.length - 1]; // Later rows have no p-value.
  tests.steps = new Int32Array(tests.ranked);
  tests.ranks.forEach((end, step) => tests.steps.fill(step, step ? tests.ranks[step - 1] : 0, end));
  return tests;
}

// At most limits[j] nulls have p <= thresholds[j]. Entry k is the most among the first k selected.
function maxFalsePath(tests, limits, mask) {
  const path = new Int32Array(tests.size + 1);
  let size = 0;
  for (let i = 0; i < tests.size; i++) {
    if (mask && !mask[i]) continue;
    path[size + 1] = Math.min(path[size] + 1, i < tests.ranked ? limits[tests.steps[i]] : Infinity);
    size++;
  }
  return path.subarray(0, (mask ? size : tests.ranked) + 1);
}

function boundOf(tests, limits, mask) {
  const path = maxFalsePath(tests, limits, mask);
  const size = path.length - 1;
  return { size, maxFalse: path[size], minTrue: size - path[size] };
}

function largestTop(path, fdp) {
  let size = path.length - 1;
  while (size && path[size] / size > fdp) size--;
  return size;
}

function selectWhere(tests, keep) {
  const mask = new Uint8Array(tests.size);
  for (let i = 0; i < tests.ranked; i++) mask[i] = keep(i) ? 1 : 0;
  return mask;
}

// Tests with one p-value lie on one line, so its crossings of the outline are found once.
function selectInside(tests, xs, ys) {
  let step = -1;
  const crossings = [];
  return selectWhere(tests, (i) => {
    if (tests.steps[i] !== step) {
      step = tests.steps[i];
      const y = tests.heights[step];
      crossings.length = 0;
      for (let a = 0, b = xs.length - 1; a < xs.length; b = a++) {
        if (ys[a] > y === ys[b] > y) continue;
        crossings.push(xs[a] + ((y - ys[a]) * (xs[b] - xs[a])) / (ys[b] - ys[a]));
      }
    }
    let inside = false;
    for (const x of crossings) if (x < tests.effects[i]) inside = !inside;
    return inside;
  });
}

// A name selects all of its rows. Text is split only where it is not itself a name.
function selectNamed(tests, text) {
  tests.known ??= new Set(tests.names);
  const wanted = new Set();
  const unknown = new Set();
  const add = (piece, separators) => {
    const name = tests.known.has(piece.trim()) ? piece.trim() : piece.trim().replace(/^"|"$/g, "");
    if (!name) return;
    if (tests.known.has(name)) wanted.add(name);
    else if (!separators.length) unknown.add(name);
    else name.split(separators[0]).forEach((part) => add(part, separators.slice(1)));
  };
  text.split(/[\r\n]+/).forEach((line) => add(line, [/\t/, /[,;]/, / +/]));
  return { mask: Uint8Array.from(tests.names, (name) => wanted.has(name)), unknown: [...unknown] };
}

// Name, row, rank, p-value and effect; null where there is none.
function cellsOf(tests, i) {
  const tested = i < tests.ranked;
  const pvalue = tested ? tests.thresholds[tests.steps[i]] : null;
  const effect = tests.hasEffect && !Number.isNaN(tests.effects[i]) ? tests.effects[i] : null;
  return [tests.names[i], tests.rows[i] + 1, tested ? i + 1 : null, pvalue, effect];
}

function csvOf(tests, mask) {
  // An apostrophe keeps a spreadsheet from running a name as a formula.
  const quoted = (text) => `"${text.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"`;
  const lines = ["name,row,rank,pvalue,effect"];
  for (let i = 0; i < tests.size; i++) {
    if (!mask[i]) continue;
    const [name, ...numbers] = cellsOf(tests, i);
    lines.push([quoted(name), ...numbers].join(","));
  }
  return lines.join("\n") + "\n";
}
