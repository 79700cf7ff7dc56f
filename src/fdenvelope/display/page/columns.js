// The columns of the table, the tooltip, the filter and the download: the input's, and four computed.
// Each has text(i), as written, and value(i): a number or a string, or null if it is missing.

const plain = (name) => name.trim().replace(/^#+/, "").trim().replace(/\s+/g, " ").toLowerCase();

function numberIn(cell) {
  const number = cell === "" ? NaN : Number(cell.replace(/inf(inity)?$/i, "Infinity"));
  return Number.isNaN(number) ? null : number;
}

function inputColumn({ name, kind, cells }, missing) {
  const read = {
    number: numberIn,
    boolean: (cell) => (/^true$/i.test(cell) ? 1 : /^false$/i.test(cell) ? 0 : null),
    text: (cell) => (missing.has(cell) ? null : cell),
  }[kind];
  return { name, label: name, kind, own: true, text: (i) => cells[i], value: (i) => read(cells[i]) };
}

function computedColumn(name, label, number) {
  const value = (i) => (Number.isNaN(number(i)) ? null : number(i));
  return { name, label, kind: "number", value, text: (i) => String(value(i) ?? "") };
}

// What the table and the tooltip show. Whole numbers may be names or positions, so they stay whole.
function shownText(column, i) {
  const text = column.text(i), value = column.kind === "number" && /[.e]/i.test(text) && column.value(i);
  return value && column.role !== "name" && !Number.isInteger(value) ? brief(value) : text;
}

function addColumns(tests) {
  tests.missing = new Set(tests.missing); // The spellings of missing text.
  const inputs = tests.inputs.map((input) => inputColumn(input, tests.missing));
  const taken = new Set([...inputs.map(({ name }) => name), ...tests.leftOut].map(plain));
  const computed = (name, ...rest) => {
    while (taken.has(name)) name = `fde_${name}`;
    return computedColumn(name, ...rest);
  };
  const own = (role) => inputs.find(({ name }) => name === tests.roles[role]);
  const row = computed("row", "Row", (i) => tests.rows[i] + 1);
  // The command's rank follows the size of effect, and this one does not.
  const ranking = tests.sizes ? ["pvalue_rank", "Rank by p"] : ["rank", "Rank"];
  const rank = computed(...ranking, (i) => (i < tests.ranked ? i + 1 : NaN));
  const pvalue = computed("pvalue", "p-value", tests.pvalue);
  const effect = tests.hasEffect && computed("effect", tests.effectLabel, (i) => tests.effects[i]);
  const names = Object.assign(own("name") ?? row, { role: "name" });
  pvalue.role = "pvalue";
  if (own("contrast")) own("contrast").role = "contrast";
  if (own("pvalue")) Object.assign(own("pvalue"), { role: "pvalue", value: pvalue.value }); // It may have moved to a point of its support.
  for (const column of [own("effect"), effect].filter(Boolean)) Object.assign(column, { role: "effect", label: tests.effectLabel });
  if (/^(column_1|__index_level_0__)$/.test(names.name) && !taken.has("name")) { // It had no heading.
    Object.assign(names, { alias: names.name, name: "name", label: "Name" });
  }
  const leading = [names, own("contrast"), rank, own("pvalue") ?? pvalue, own("effect") ?? effect].filter(Boolean);
  tests.columns = [...new Set([...leading, ...inputs, row])];
  tests.computed = [row, rank, pvalue, effect].filter(Boolean);
  tests.name = names.text;
}
