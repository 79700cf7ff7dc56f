// A list of sets or clusters with their bounds. A click selects one.

const LISTED_SETS = 200;

function setsOf(tests) {
  return tests.setNames.map((name, n) => {
    const members = tests.setMembers.subarray(tests.setOffsets[n], tests.setOffsets[n + 1]);
    return { name, members, how: `the set \u201c${name}\u201d` };
  });
}

// In the library's order.
function clusterMembers({ clusterLabels }) {
  const found = [];
  clusterLabels.forEach((label, i) => label && (found[label - 1] ??= []).push(i));
  return found;
}

const tdpOf = ({ minTrue, size }) => minTrue / (size || 1);
const RANKINGS = {
  sets: (a, b) => tdpOf(b) - tdpOf(a) || b.minTrue - a.minTrue,
  clusters: (a, b) => b.minTrue - a.minTrue,
};

class RankedList {
  constructor(id, selected, sets, onPick = () => {}) {
    Object.assign(this, { id, selected, onPick });
    const control = `by-${id}`;
    this.given = sets.map((set) => ({ ...set, control }));
    element(control).hidden = false;
    element(`${id}-search`).oninput = () => this.show();
    selected.addControl(control, () => this.#mark());
    selected.addView(() => (this.limits === selected.tests.limits ? this.#mark() : this.#rank()));
    this.#rank();
  }

  // Again whenever the limits change, with the size of effect.
  #rank() {
    const { tests } = this.selected;
    this.limits = tests.limits;
    for (const part of this.given) Object.assign(part, boundOf(tests, part.members));
    this.parts = this.given.toSorted(RANKINGS[this.id]);
    this.show();
  }

  show() {
    const query = element(`${this.id}-search`).value.trim().toLowerCase(), body = element(this.id);
    const matches = this.parts.filter(({ name }) => name.toLowerCase().includes(query));
    body.replaceChildren();
    this.listed = matches.slice(0, LISTED_SETS);
    for (const part of this.listed) {
      const { name, size, minTrue, maxFalse } = part, line = body.insertRow();
      appended(line.insertCell(), "button", name, "link");
      const cells = [count(size), count(minTrue), percentAtLeast(minTrue, size), percentAtMost(maxFalse, size)];
      for (const cell of cells) appended(line, "td", cell);
      line.onclick = (event) => {
        this.selected.choose(part, event.shiftKey);
        if (!event.shiftKey) this.onPick(part);
      };
    }
    setText(`${this.id}-listed`, `Showing ${count(this.listed.length)} of ${count(matches.length)}.`);
    this.#mark();
  }

  #mark() {
    this.listed.forEach((part, n) => element(this.id).rows[n].classList.toggle("chosen", this.selected.parts.includes(part)));
  }
}
