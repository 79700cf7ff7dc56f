// Putting the page together.

async function start() {
  const tests = await loadTests();
  addColumns(tests);
  const selected = new Selected(tests);
  const chooseTopSet = wireTopSet(selected);
  if (tests.sizes) wireSizes(selected, chooseTopSet);
  wireTyped(selected, "by-thresholds", byThresholds);
  wireTyped(selected, "by-filter", byFilter);
  wireTyped(selected, "by-names", byNames);
  offerColumns(tests);
  offerDirections(tests);
  if (tests.setNames.length) new RankedList("sets", selected, setsOf(tests));
  new RowTable(selected);
  const charts = tests.samples ? [new FeaturePlot(selected), new SamplesPanel(tests)] : [];
  const plots = [[Volcano, "effects"], [MaPlot, "means"], [Manhattan, "places"], [Projections, "grid"]]
    .filter(([, needed]) => tests[needed]).map(([Plot]) => new Plot(selected));
  element("reading").open = innerWidth > 820;
  chooseTopSet();
  drawHistogram(tests.histogram);
  await new Promise((shown) => selected.addView(shown));
  await Promise.all([...plots.map((plot) => plot.start()), ...charts.map((chart) => chart.draw())]);
  document.body.dataset.ready = "true";
}

start().catch((error) => {
  setText("claim", "This page could not load. It needs a browser from 2023 or later, and the whole file.");
  throw error;
});
