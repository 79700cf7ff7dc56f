// An image from three sides. Each pixel shows the smallest p-value on its line of sight.

// The voxel axes that go across and up, and the letters at the left, right, bottom and top.
const SIDES = [
  { title: "Sagittal", across: 1, up: 2, letters: "PAIS" },
  { title: "Coronal", across: 0, up: 2, letters: "LRIS" },
  { title: "Axial", across: 0, up: 1, letters: "LRPA" },
];
const CANVAS = 720, CANVAS_MARGIN = 36, NUMBERED_CLUSTERS = 12;

function voxelName({ columns }, i) {
  const place = ["x_mm", "y_mm", "z_mm"].map((axis) => columns.find(({ name }) => name === axis).value(i));
  return `(${place.map((at) => Math.round(10 * at) / 10).join(", ")}) mm`;
}

// `pixels` has four numbers for each test: its cell on each axis, and its contrast.
class Projections {
  constructor(selected) {
    const { tests } = selected, { shape, sizes, contrasts, names } = tests.grid, menu = element("contrast");
    Object.assign(this, { selected, tests });
    element("projections").hidden = false;
    element("by-top").before(element("projections"), element("by-clusters")); // They are what one looks at first.
    for (const name of contrasts) appended(menu, "option", name);
    menu.parentNode.hidden = !contrasts.length;
    menu.oninput = () => this.draw();
    // An empty cell at each end leaves room for outlines.
    const axes = shape.map((cells, n) => ({ cellOf: (i) => tests.pixels[4 * i + n] + 1, length: cells + 2, millimetres: sizes[n] }));
    const extents = axes.map(({ length, millimetres }) => length * millimetres);
    const scale = (CANVAS - 2 * CANVAS_MARGIN) / Math.max(...extents);
    this.views = SIDES.map((side) => this.#view(side, axes[side.across], axes[side.up], scale));
    const clusters = tests.clusterLabels && clusterMembers(tests).map((members, n) => ({ name: names[n], members, how: `cluster ${names[n]}` }));
    const showContrast = ({ members: [peak] }) => (menu.selectedIndex = tests.pixels[4 * peak + 3]);
    this.clusters = clusters?.length ? new RankedList("clusters", selected, clusters, showContrast).given : [];
    const [up, down] = tests.hasEffect ? tests.directions.map(bareDirection) : [];
    setText("projections-note", "Each pixel shows the smallest p-value on its line of sight, darker if smaller. " +
      (up ? `Selected voxels are orange (${up}) or blue (${down}). ` : "Selected voxels are orange. ") +
      (this.clusters.length ? "Clusters are outlined. Click one to select it; hold Shift to add it." : "No cluster was found."));
  }

  // `firsts(keep)` has, for each pixel, the test with the smallest p-value among those kept, or -1.
  #view(side, across, up, scale) {
    const { tests } = this, figure = appended(element("sides"), "div");
    const height = Math.ceil(scale * up.length * up.millimetres) + 2 * CANVAS_MARGIN;
    const canvas = Object.assign(appended(figure, "canvas"), { width: CANVAS, height, role: "img", ariaLabel: `${side.title} projection` });
    const pixelOf = (i) => (up.length - 1 - up.cellOf(i)) * across.length + across.cellOf(i);
    const firsts = (keep) => {
      const found = new Int32Array(across.length * up.length).fill(-1), contrast = Math.max(0, element("contrast").selectedIndex);
      for (let i = tests.ranked - 1; i >= 0; i--) if (tests.pixels[4 * i + 3] === contrast && keep(i)) found[pixelOf(i)] = i;
      return found;
    };
    const [wide, tall] = [across, up].map(({ millimetres }) => scale * millimetres);
    const [left, top] = [(CANVAS - wide * across.length) / 2, (height - tall * up.length) / 2];
    const view = { ...side, canvas, firsts, pixelOf, wide, tall, left, top, columns: across.length, lines: up.length };
    this.#wire(view);
    return view;
  }

  #wire(view) {
    const { canvas, wide, tall, left, top, columns } = view;
    const pointedAt = ({ offsetX, offsetY }) => {
      const zoom = CANVAS / canvas.clientWidth, { all, clustered } = view;
      const column = Math.floor((zoom * offsetX - left) / wide), pixel = Math.floor((zoom * offsetY - top) / tall) * columns + column;
      return column < 0 || column >= columns ? -1 : clustered[pixel] >= 0 ? clustered[pixel] : all[pixel] ?? -1;
    };
    canvas.onmousemove = (event) => {
      const first = pointedAt(event);
      canvas.style.cursor = this.tests.clusterLabels?.[first] ? "pointer" : "";
      if (first < 0) hideTooltip();
      else showTooltip(this.tests, { first }, event);
    };
    canvas.onmouseleave = hideTooltip;
    canvas.onclick = (event) => {
      const i = pointedAt(event), cluster = this.clusters[this.tests.clusterLabels?.[i] - 1];
      if (cluster) this.selected.choose(cluster, event.shiftKey);
      if (i >= 0) this.selected.pick(i);
    };
  }

  #shade(pen, view) {
    const { tests, selected: { mask } } = this, chosen = view.firsts((i) => mask[i]);
    const image = new ImageData(view.columns, view.lines), highest = Math.max(tests.heights[0], 3);
    view.all.forEach((first, pixel) => {
      if (first < 0) return;
      const i = chosen[pixel] < 0 ? first : chosen[pixel], strength = Math.sqrt(tests.height(i) / highest);
      const colour = !mask[i] ? [60, 68, 80] : tests.hasEffect && tests.effects[i] < 0 ? [0, 114, 178] : [213, 94, 0];
      image.data.set([...colour, 255 * (mask[i] ? 0.2 + 0.8 * strength : 0.07 + 0.5 * strength)], 4 * pixel);
    });
    const small = Object.assign(document.createElement("canvas"), { width: view.columns, height: view.lines });
    small.getContext("2d").putImageData(image, 0, 0);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(small, view.left, view.top, view.wide * view.columns, view.tall * view.lines);
  }

  #outline(pen, { clustered, columns, wide, tall, left, top, pixelOf }) {
    const labelAt = (pixel) => this.tests.clusterLabels?.[clustered[pixel]] ?? 0;
    const corner = (pixel) => [left + wide * (pixel % columns), top + tall * Math.floor(pixel / columns)];
    clustered.forEach((_, pixel) => {
      const [x, y] = corner(pixel);
      if (labelAt(pixel) !== labelAt(pixel - 1)) pen.fillRect(x - 1, y - 1, 2, tall + 2);
      if (labelAt(pixel) !== labelAt(pixel - columns)) pen.fillRect(x - 1, y - 1, wide + 2, 2);
    });
    const taken = [];
    this.clusters.slice(0, NUMBERED_CLUSTERS).forEach(({ members: [peak] }, n) => {
      const [x, y] = corner(pixelOf(peak));
      if (labelAt(pixelOf(peak)) !== n + 1 || taken.some(([a, b]) => Math.hypot(a - x, b - y) < 30)) return;
      taken.push([x, y]);
      for (const write of ["strokeText", "fillText"]) pen[write](n + 1, x + wide / 2, y - 14);
    });
  }

  draw() {
    for (const view of this.views) {
      const pen = view.canvas.getContext("2d"), { height } = view.canvas, edge = CANVAS_MARGIN / 2;
      Object.assign(view, { all: view.firsts(() => true), clustered: view.firsts((i) => this.tests.clusterLabels?.[i]) });
      pen.reset();
      this.#shade(pen, view);
      Object.assign(pen, { font: "bold 24px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
      Object.assign(pen, { fillStyle: INK, strokeStyle: "white", lineWidth: 5, lineJoin: "round" });
      this.#outline(pen, view);
      pen.fillStyle = GREY;
      const ends = [[view.left - edge, height / 2], [CANVAS - view.left + edge, height / 2], [CANVAS / 2, height - view.top + edge], [CANVAS / 2, view.top - edge]];
      ends.forEach((at, n) => pen.fillText(view.letters[n], ...at));
    }
  }

  start() {
    this.draw();
    this.selected.addView(() => this.draw());
  }
}
