// The one selection, and its bound in words. It has a part for each choice that went into it:
// { control, members, how }, where `control` is the id of an element and `how` names the set.

class Selected {
  parts = [];
  #clearers = new Map();
  #views = [];
  #pickViews = [];
  #refresh = debounced(() => this.#views.forEach((view) => view()));

  constructor(tests) {
    this.tests = tests;
  }

  // `clear` empties the control whenever the selection no longer comes from it.
  addControl(control, clear) {
    this.#clearers.set(control, clear);
  }

  // The bound changes at once. Slower views wait for a pause.
  addView(view) {
    this.#views.push(view);
  }

  addPickView(view) {
    this.#pickViews.push(view);
  }

  // One test to look at closely. It has no bearing on the selection.
  pick(i) {
    if (!this.tests.samples) return;
    this.picked = i;
    this.#pickViews.forEach((view) => view());
  }

  from(control) {
    return this.parts.filter((part) => part.control === control);
  }

  choose(part, adding = false) {
    Object.assign(this, this.#with(part, adding));
    for (const [control, clear] of this.#clearers) {
      if (!element(control).classList.toggle("active", this.from(control).length > 0)) clear();
    }
    this.update();
  }

  update() {
    this.show();
    this.#refresh();
  }

  // The bound for a choice that is still being dragged.
  preview(part, adding) {
    this.show(this.#with(part, adding));
  }

  #with(part, adding) {
    const parts = [...(adding ? this.parts.filter((old) => old.members.length && old !== part) : []), part];
    const mask = maskOf(this.tests, ...parts.map(({ members }) => members));
    return { parts, mask, members: rowsWhere(mask.length, (i) => mask[i]) };
  }

  show({ parts, members } = this) {
    const { proviso, simesLimits, confidence, directions, sizes, minEffect } = this.tests;
    const { size, maxFalse, minTrue } = boundOf(this.tests, members);
    const share = `${count(minTrue)} of the ${count(size)}`, fdp = percentAtMost(maxFalse, size);
    const tdp = percentAtLeast(minTrue, size);
    const signs = sizes && boundsBySign(this.tests, members).map((least, n) => `${count(least)} ${directions[n]}`).join(", and ");
    const real = minEffect ? `of the sign seen, and larger than ${minEffect} in size` : "of the sign seen";
    const how = parts.map((part) => part.how).join(", together with ");
    const simes = simesLimits && boundOf(this.tests, members, simesLimits).minTrue;
    setText("claim", size ? `At least ${share} selected are real${sizes ? `: ${real}` : ""}${proviso}.` : "Nothing is selected.");
    setText("detail", !size ? "" :
      `At most ${count(maxFalse)} false, an FDP of at most ${fdp}, a TDP of at least ${tdp}, with ${confidence}.` +
      (signs ? ` At least ${signs}.` : "") +
      (simesLimits ? ` Under positive dependence (Simes): at least ${count(simes)} real.` : ""));
    setText("origin", `Chosen: ${how}.`);
    const byEffect = !sizes && this.tests.hasEffect && size && parts.some((part) => part.byEffect);
    element("unclaimed").hidden = !byEffect;
    setText("result", !size ? "" :
      `Having seen the results, we chose ${how}. At least ${share} chosen tests are true discoveries${sizes ? `, ${real}` : ""} ` +
      `(true discovery proportion at least ${tdp}, false discovery proportion at most ${fdp})${proviso}.` +
      (signs ? ` Of these, at least ${signs}.` : "") +
      (byEffect ? " The bound does not cover the sign or size of their effects." : ""));
  }
}
