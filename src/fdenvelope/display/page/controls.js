// The controls that one slides or types in. Each is emptied when another makes the selection.

function wireTopSet(selected) {
  const { tests } = selected, control = "by-top";
  const paths = () => [tests.limits, tests.simesLimits].filter(Boolean).map((one) => maxFalsePath(one, tests.order));
  const choose = () => {
    const percent = Number(element("fdp").value), fdp = percent / 100, top = largestTop(paths()[0], fdp);
    const how = `the largest set of ${tests.sizes ? "surest claims" : "smallest p-values"} with an FDP of at most ${percent}%`;
    setText("fdp-shown", `${percent}%`);
    selected.choose({ control, members: tests.order.subarray(0, top), how, top, fdp });
  };
  element("fdp").oninput = element("fdp").onpointerdown = choose;
  selected.addControl(control, () => setText("fdp-shown", "off"));
  selected.addView(() => drawCurve(tests, paths(), selected.from(control)[0]));
  return choose;
}

// `read` gives the members and how they were chosen, and perhaps a remark to show under the control.
function wireTyped(selected, control, read) {
  const section = element(control), remark = section.querySelector(".remark") ?? {};
  section.oninput = () => {
    const part = read(selected.tests);
    remark.textContent = part.remark ?? "";
    selected.choose({ control, ...part });
  };
  selected.addControl(control, () => {
    for (const field of section.querySelectorAll("input, textarea, select")) field.value = "";
    remark.textContent = "";
  });
}

function byThresholds(tests) {
  const [maxP, minEffect, sign] = ["max-p", "min-effect", "direction"].map((id) => numberIn(element(id).value));
  const members = rowsWhere(tests.ranked, (i) =>
    tests.pvalue(i) <= (maxP ?? 1) &&
    (!minEffect || Math.abs(tests.effects[i]) >= minEffect) &&
    (!sign || Math.sign(tests.effects[i]) === sign));
  const terms = [
    `p \u2264 ${maxP ?? 1}`,
    minEffect && `|${tests.effectLabel}| \u2265 ${minEffect}`,
  ];
  const side = sign ? `, ${tests.directions[sign > 0 ? 0 : 1]}` : "";
  return { members, how: `the tests with ${terms.filter(Boolean).join(" and ")}${side}`, byEffect: minEffect || sign };
}

function byFilter(tests) {
  const text = element("filter").value.trim();
  try {
    const { meets, columns } = parsedCondition(tests, text);
    const byEffect = columns.some(({ role }) => role === "effect");
    return { members: rowsWhere(tests.size, meets), how: `the rows where ${text}`, byEffect };
  } catch (error) {
    if (!(error instanceof FilterError)) throw error;
    return { members: [], how: "a filter that is not complete", remark: text && error.message };
  }
}

function byNames(tests) {
  const { members, wanted, unknown } = rowsNamed(tests, element("names").value);
  const remark = !unknown.length ? "" : `${count(unknown.length)} not in the table, and left out: ` +
    unknown.slice(0, 10).join(", ") + (unknown.length > 10 ? ", \u2026" : "");
  return { members, how: `a list of ${plural(wanted.size, "name")}`, remark };
}

function offerDirections({ hasEffect, effectLabel, directions }) {
  element("min-effect").disabled = element("direction").disabled = !hasEffect;
  if (!hasEffect) return;
  element("min-effect").title = effectLabel;
  directions.forEach((words, n) => (element("direction").options[n + 1].text = bareDirection(words)));
}

// A button for each column writes its name into the filter.
function offerColumns({ columns }) {
  const filter = element("filter"), numbers = columns.filter(({ kind }) => kind === "number");
  const example = numbers.find(({ name }) => /adj|fdr|q.?val/i.test(name)) ?? columns[2];
  filter.placeholder = `${asTyped(example.name)} < 0.05`;
  for (const { name } of columns) {
    appended(element("column-names"), "button", name, "chip").onclick = () => {
      filter.setRangeText(`${asTyped(name)} `, filter.selectionStart, filter.selectionEnd, "end");
      filter.focus();
      filter.dispatchEvent(new Event("input", { bubbles: true }));
    };
  }
}
