// Downloads: the selection as CSV, and a plot as an image.

function download(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// As in the command's tables, an apostrophe keeps a spreadsheet from running text as a formula.
function csvCell(text) {
  const formula = /^(\s*[=+\-@].|[\t\r])/s.test(text) && !/^[-+]([\d.,]+(e[-+]?\d+)?|inf(inity)?)$/i.test(text);
  const safe = formula ? `'${text}` : text;
  return formula || /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function saveRows({ columns }, members) {
  const line = (cellOf) => `${columns.map((column) => csvCell(cellOf(column))).join(",")}\n`;
  const lines = Array.from(members, (i) => line((column) => column.text(i)));
  download(new Blob([line((column) => column.name), ...lines], { type: "text/csv" }), "selection.csv");
}

// The plot as it stands on the page, under its bound. Plotly's own export decodes text twice.
function imageOf(plot) {
  const make = (tag, attributes, parent) => {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    return parent?.appendChild(node) ?? node;
  };
  const width = plot.clientWidth, spacing = 16;
  const lines = ["claim", "detail", "origin"].flatMap((id) =>
    wrapped(element(id).textContent, Math.floor(width / 7)).map((line) => [id, line]));
  const top = spacing * lines.length + 8, height = top + plot.clientHeight;
  const svg = make("svg", { width, height, "font-family": "sans-serif", "font-size": 12 });
  make("rect", { width, height, fill: "white" }, svg);
  lines.forEach(([id, line], n) => {
    make("text", { x: 8, y: spacing * (n + 1), fill: id === "claim" ? "black" : "#566070" }, svg).textContent = line;
  });
  const layers = make("g", { transform: `translate(0,${top})` }, svg);
  for (const layer of plot.querySelectorAll(".main-svg > :not(.draglayer, .hoverlayer)")) {
    layers.append(layer.cloneNode(true));
  }
  return { text: new XMLSerializer().serializeToString(svg), width, height };
}

async function saveImage(plot, format) {
  const { text, width, height } = imageOf(plot), name = `${plot.id}.${format}`;
  if (format === "svg") return download(new Blob([text], { type: "image/svg+xml" }), name);
  const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(text)}` });
  await image.decode();
  const canvas = Object.assign(document.createElement("canvas"), { width: 3 * width, height: 3 * height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  canvas.toBlob((blob) => download(blob, name));
}
