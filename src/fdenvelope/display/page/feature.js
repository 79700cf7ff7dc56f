// One feature's values in each sample, by group.

const MISSING_BYTE = 255;

// As finely as a plot can show them, or null if the page does not hold them.
function valuesOf({ samples, valueSlots, valueBytes, valueLows, valueSteps }, i) {
  const slot = valueSlots[i], size = samples.names.length;
  if (slot < 0) return null;
  const bytes = valueBytes.subarray(slot * size, (slot + 1) * size);
  return Array.from(bytes, (byte) => (byte === MISSING_BYTE ? null : valueLows[slot] + byte * valueSteps[slot]));
}

class FeaturePlot {
  constructor(selected) {
    const { samples: { groups, names } } = (this.tests = selected.tests);
    this.selected = selected;
    element("one-feature").hidden = false;
    element("effects-and-values").after(element("by-search")); // So that a row and its plot are in view together.
    element("rows").classList.add("pickable");
    this.tracesOf = colourMenu("feature-colour", this.tests.samples, () => this.draw());
    if (groups?.numeric) {
      this.levels = [];
      this.places = groups.cells.map(numberIn);
    } else {
      this.levels = groups ? levelsOf(groups) : [{ name: "All samples", samples: [...names.keys()] }];
      this.places = [];
      this.levels.forEach(({ samples }, level) => samples.forEach((sample, n) => {
        this.places[sample] = level + 0.5 * ((n + 0.5) / samples.length - 0.5);
      }));
    }
    selected.addPickView(() => this.draw());
    selected.picked = 0;
  }

  draw() {
    const { tests, levels, places } = this, i = this.selected.picked, values = valuesOf(tests, i);
    const present = (samples) => samples.map((sample) => values[sample]).filter((value) => value !== null);
    const facts = tests.columns.filter(({ role }) => ["contrast", "pvalue", "effect"].includes(role));
    setText("feature-name", labelOf(tests, i));
    setText("feature-facts", facts.filter((column) => column.text(i)).map((column) => `${column.label}: ${shownText(column, i)}`).join("; "));
    setText("feature-note", this.#note(i, values));
    const means = !values ? [] : levels.flatMap(({ samples }, level) => {
      const own = present(samples), mean = own.reduce((sum, value) => sum + value, 0) / own.length;
      return own.length ? { type: "line", x0: level - 0.32, x1: level + 0.32, y0: mean, y1: mean, layer: "below", line: { color: "#566070", width: 2 } } : [];
    });
    const ticks = levels.length ? {
      tickvals: [...levels.keys()], ticktext: levels.map(({ name }) => literal(shortened(name, 24))),
      range: [-0.6, levels.length - 0.4], showgrid: false, automargin: true,
    } : {};
    return Plotly.react("feature", values ? this.tracesOf((sample) => places[sample], (sample) => values[sample]) : [], layoutOf({
      xaxis: axis(literal(tests.samples.groups?.name ?? ""), ticks),
      yaxis: namedAxis(tests.samples.unit, 290, { visible: Boolean(values) }),
      showlegend: element("feature-colour").selectedIndex > 0,
      hovermode: "closest",
      shapes: means,
    }), CONFIG);
  }

  #note(i, values) {
    const { ranked, valuesCut, valueLows, samples: { names, total } } = this.tests;
    const cut = valuesCut ? `To stay small, this page holds the values of the ${plural(valueLows.length, "feature")} with the smallest p-values. ` : "";
    if (!values) return i < ranked && cut ? `Not shown. ${cut}` : "This feature was not tested, and the page has no values for it.";
    const missing = values.filter((value) => value === null).length;
    return `Click a point or a row to see another. ${this.levels.length ? "Lines are plain means. " : ""}` +
      (missing ? `${plural(missing, "missing value")}. ` : "") +
      (names.length < total ? `${count(names.length)} of the ${count(total)} samples are shown. ` : "") + cut;
  }
}
